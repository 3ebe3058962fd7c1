"""This package defines what a user may write in a config, and loads it from a file."""
