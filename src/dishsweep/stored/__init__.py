"""These modules read a finished survey, for the plots, the commands and the Python API."""
