"""These modules measure a beam and its weights. They take arrays and return numbers."""
