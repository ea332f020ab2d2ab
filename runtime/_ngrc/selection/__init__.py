"""The best definite pattern within a pool (sections 7 and 8.1)."""
