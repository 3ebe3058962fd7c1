"""This package relates the directions of a geostationary antenna to places on the Earth."""
