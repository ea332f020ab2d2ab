"""The largest grammar that the compiler takes. `docs/language.md` lists the same figures."""

FILE_BYTES = 1_000_000
STATEMENTS = 8_000  # in one file
TOKENS = 50_000  # in one file; the longest core form of a standard grammar has 20,000
NESTING = 32  # of blocks, of brackets, and of constants or fleximaps that name one another
IMPORT_DEPTH = 32
COPIES = 360  # of one `each` or `repeat`
GROUP_ORDER = 360
ELEMENTS = 40_000  # symbols, nodes, hooks, edges and facets, in all
SYMMETRY_ENTRIES = 2_000_000  # a symbol's elements, times the order of its group
ERRORS = 50  # of one grammar; the compiler then stops
FLEX_ENTRIES = 1_000  # of one fleximap, with those that it names
MAGNITUDE = 1e15  # of any number
PICTURE_SIDE = 512  # pixels
SYMMETRY_STEPS = 100_000  # of the search for one automorphism
