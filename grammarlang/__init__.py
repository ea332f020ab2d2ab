"""Say what a kind of line drawing is, and get every one in an image, fully parsed."""
