"""What users get from a recognition: objects with their parts and lines, as values, JSON and SVG."""
