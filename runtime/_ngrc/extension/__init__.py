"""The pool of rival tokens, and how it grows (sections 8.2 and 8.3)."""
