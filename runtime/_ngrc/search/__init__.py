"""The reading of a page, its objective, and the moves that better it (sections 6.2, 8.4 and 9)."""
