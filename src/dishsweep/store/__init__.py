"""What a survey keeps on disk, and how damage to it is found."""

FORMAT_VERSION = 2
"""Of survey.zarr, the basis stores and the archive. See docs/data-format.md."""
