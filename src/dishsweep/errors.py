"""Define the errors that are shown to the user as they are, with no traceback."""

import errno


class DishsweepError(Exception):
    """A config, a file or a request has a problem that the user can correct.

    The message says what is wrong and how to correct it. For a problem in a file, it also names the file and, where
    they are known, the line and the key. The `dishsweep` command prints the message and exits with status 1.

    Examples
    --------
    >>> import dishsweep
    >>> try:
    ...     dishsweep.run("no_such_config.yaml")
    ... except dishsweep.DishsweepError as error:
    ...     print(error)
    no_such_config.yaml: does not exist; check the path
    """


class DamagedError(DishsweepError):
    """Stored results are missing or fail their checksum."""


class DishsweepWarning(UserWarning):
    """A stored result can be read, but the user should know something about it."""


def explain_os_error(problem: OSError) -> str:
    """Return a message for an error of the operating system, with the file's name and a fix."""
    where = f"{problem.filename}: " if problem.filename else ""
    if problem.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{where}the disk is full ({problem.strerror}); make room, then run the same command to resume"
    return f"{where}{problem.strerror or problem}; check the path and its permissions"
