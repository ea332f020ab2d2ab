"""Running one search over many images: here, in worker processes, or on a cluster."""
