"""The built-in words of the language, each with a line about it. The compiler and the editors share them."""

WAYS = {
    "along": "Slides in the part's direction, in % of its length. The default is 8%.",
    "across": "Slides at right angles to the part, in % of its length. The default is 8%.",
    "shift": "Both `along` and `across`.",
    "turn": "Turns about the pivot, in degrees. The default is 8.",
    "shear": "Skews along the part, in degrees. The default is 8.",
    "size": "Grows or shrinks as a whole, in % on a log scale. The default is 10%.",
    "length": "Grows or shrinks in the part's direction, in % on a log scale. The default is 10%.",
    "width": "Grows or shrinks at right angles to the part, in % on a log scale. The default is 10%.",
    "stretch": "`length` and `width` in %, and 0.8 degrees of `shear` for each.",
}
BUNDLES = {"shift": ("along", "across"), "stretch": ("length", "width", "shear")}
IN_DEGREES = ("turn", "shear")
SHEAR_PER_STRETCH = 0.8  # degrees for each per cent

TRANSFORMS = {
    "translate": "`translate(x, y)` moves right by x and down by y.",
    "rotate": "`rotate(a)` turns a degrees clockwise about the origin, and `rotate(a, x, y)` about (x, y).",
    "scale": "`scale(s)` enlarges about the origin, and `scale(x, y)` by a factor for each axis.",
    "skewX": "`skewX(a)` leans the y axis by a degrees.",
    "skewY": "`skewY(a)` leans the x axis by a degrees.",
    "matrix": "`matrix(a, b, c, d, e, f)` takes (x, y) to (a x + c y + e, b x + d y + f).",
    "mirror": "`mirror(a)` reflects in the line through the origin at a degrees.",
}

FUNCTIONS = {
    "sqrt": "The square root.",
    "sin": "The sine of an angle in degrees.",
    "cos": "The cosine of an angle in degrees.",
}

TEMPLATES = {
    "bar": "Ink that fills the unit square around the origin.",
    "disc": "A filled circle around the origin, one unit across.",
    "ring": "The outline of a circle around the origin, one unit across.",
    "ellipse": "A circle around the origin, one unit across, solid or hollow. Its placement may stretch it.",
    "arc": "A part of a circle, `through` three points from its start to its end.",
    "curve": "A smooth stroke `through` three or more points, from its start to its end.",
    "strokes": "The symbol's `stroke` lines, bent as a whole onto a character that stands apart.",
    "connector": "Any route between two ends: straight, elbowed or curved, solid or dashed.",
    "wedge": "A solid wedge, from its point at the start to a width of 0.2 at the end.",
    "hashes": "A row of short strokes across the way from its start to its end, which widen as a wedge does.",
    "wave": "A wavy stroke from its start to its end.",
    "text": "Words on one line around the origin, in any direction, whose capitals are one unit tall.",
}

FILLS = {
    "filled": "Solid ink, of which the part's lines and curves are the edge.",
    "hollow": "An outline, drawn with a pen.",
}

TEXT_WORDS = {
    "inside": "The text within the outline of a part, or of `self`.",
    "beside": "The text that lies next to a part, or to `self`.",
    "matching": "A regular expression, as in Python, that all of the text must match.",
}

LANDMARKS = {"start": (-0.5, 0.0), "middle": (0.0, 0.0), "end": (0.5, 0.0)}
