"""Files: compiled grammars, images and PDF, and writing that loses nothing."""
