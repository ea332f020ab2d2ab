"""One kind of visible part to a file. Each has a `KIND`, which `catalogue.py` finds."""
