"""Figures of a beam and of its weights. Arrays in, numbers out."""
