"""Files that other programs write or read, one format to a module."""
