"""Feed element models, one to a file."""
