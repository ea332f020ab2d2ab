"""The kinds of visible part, and what each is worth where it lies (sections 6.1 and 9.1)."""
