"""Diagrams: shapes and links are found on their own, and one selection chooses the graph."""
