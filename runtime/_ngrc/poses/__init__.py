"""Gaussians over poses, and the poses that cost least (section 7.3)."""
