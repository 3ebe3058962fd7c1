"""Replace files and folders so that a kill at any moment leaves either the old one or the new one."""

import ctypes
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL = ".partial"
"""The name of a file or folder has this ending while it is being written."""

# These are Linux's constants for renameat2.
_AT_FDCWD = -100  # a relative path starts from the working directory
_RENAME_EXCHANGE = 2  # the two paths change places

UNREADABLE = (
    OSError,
    KeyError,
    EOFError,
    ValueError,
    NotImplementedError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)
"""Reading a missing or damaged file raises one of these errors."""

Place = Path | zipfile.Path
"""A place is a folder or a file, on disk or in an archive."""


def is_litter(name: str) -> bool:
    """Return whether a relative path is one of those that macOS adds to folders and to zip files."""
    return any(part in ("__MACOSX", ".DS_Store") or part.startswith("._") for part in name.split("/"))


def files_in(folder: Place) -> list[str]:
    """Return the relative paths of the files in a folder and below it, without the litter of macOS."""
    if isinstance(folder, zipfile.Path):
        members = [name for name in folder.root.namelist() if name.startswith(folder.at) and not name.endswith("/")]
        names = [name.removeprefix(folder.at) for name in members]
    else:
        names = list(_names_below(folder))
    return sorted(name for name in names if not is_litter(name))


def _names_below(folder: Path | str, prefix: str = "") -> Iterator[str]:
    """Yield the relative path of everything below a folder but its folders. A link to a folder counts as a file."""
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _names_below(entry.path, f"{prefix}{entry.name}/")
            else:
                yield prefix + entry.name


def partial_name(path: Path) -> Path:
    """Return a name beside `path` that no other writer uses."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}{PARTIAL}")


def remove(path: Path) -> None:
    """Remove a file or a folder, if it exists. A symbolic link is removed, and not followed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write a file to; it takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = partial_name(path)
    try:
        yield draft
        os.replace(draft, path)
    except BaseException:
        remove(draft)
        raise


def write_text(path: Path, text: str) -> None:
    """Write a text file in one step."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def swap_in(draft: Path, path: Path, spare: Path) -> None:
    """Put the folder `draft` in the place of `path`, in one step if the file system can do that.

    If it cannot, the old folder waits at `spare` for the instant between two renames.
    """
    if path.exists():
        if _exchange(draft, path):
            remove(draft)  # it is the old folder by now
            return
        remove(spare)
        path.rename(spare)
    draft.rename(path)
    remove(spare)


def _exchange(one: Path, other: Path) -> bool:
    """Make two paths change places in one step. Return whether that was possible."""
    with suppress(AttributeError, TypeError):  # only Linux has renameat2
        renameat2 = ctypes.CDLL(None).renameat2
        return renameat2(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0
    return False
