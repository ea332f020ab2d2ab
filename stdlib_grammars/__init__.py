"""The standard grammars: `.ngr` files that `import std.NAME` brings in."""
