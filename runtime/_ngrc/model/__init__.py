"""Networks, affine maps, fleximaps and symmetry: what a grammar and a pattern are (sections 4 and 5)."""
