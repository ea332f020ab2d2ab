"""Fitting a grammar's placements and fleximaps to unlabelled images (section 12)."""
