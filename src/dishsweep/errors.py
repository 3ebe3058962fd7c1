"""Errors that are shown to the user as they are, with no traceback."""


class DishsweepError(Exception):
    """Something the user can mend. The message names the cause and the fix."""


class DamagedError(DishsweepError):
    """Stored results are missing or fail their checksum."""


class DishsweepWarning(UserWarning):
    """Something that the user should know of a result that is being read."""
