"""This package writes and reads what a survey keeps on disk, and finds damage to it."""

FORMAT_VERSION = 3
"""This is the newest version of the format of survey.zarr, the basis stores and the archive. See docs/data-format.md.

Only a survey without cuts needs it.
"""

USUAL_FORMAT_VERSION = 2
"""Every other store is written in this version, so that earlier releases can read it."""
