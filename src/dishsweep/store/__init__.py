"""This package writes and reads what a survey keeps on disk, and finds damage to it."""

FORMAT_VERSION = 2
"""This is the version of the format of survey.zarr, the basis stores and the archive. See docs/data-format.md."""
