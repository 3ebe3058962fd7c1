"""Errors that are shown to the user as they are, with no traceback."""

import errno


class DishsweepError(Exception):
    """Something the user can mend. The message names the cause and the fix."""


class DamagedError(DishsweepError):
    """Stored results are missing or fail their checksum."""


class DishsweepWarning(UserWarning):
    """Something that the user should know of a result that is being read."""


def explain_os_error(problem: OSError) -> str:
    where = f"{problem.filename}: " if problem.filename else ""
    if problem.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{where}the disk is full ({problem.strerror}); make room, then run the same command to resume"
    return f"{where}{problem.strerror or problem}; check the path and its permissions"
