"""From the bytes of a `.ngr` file to its syntax tree, and back to formatted text."""
