"""These modules find the power that weights radiate, the part that misses the dish, and the noise."""
