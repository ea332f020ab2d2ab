"""Random instances of a grammar's symbols: a definite pattern first, then its poses, and then its ink."""
