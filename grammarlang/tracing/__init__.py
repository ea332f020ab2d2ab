"""From a drawing to a grammar: strokes, then parts and joints, then the shortest description."""
