"""This package describes the way from the array to the dish: straight, or by a subreflector."""
