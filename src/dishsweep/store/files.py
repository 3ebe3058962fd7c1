"""Replacing files and folders so that a kill at any moment leaves the old one or the new one."""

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
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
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

Place = Path | zipfile.Path
"""A folder or file, on disk or in an archive."""


def is_litter(name: str) -> bool:
    """Whether a relative path is one of those that macOS adds to folders and to zip files."""
    return any(part in ("__MACOSX", ".DS_Store") or part.startswith("._") for part in name.split("/"))


def files_in(folder: Place) -> list[str]:
    """Return the relative paths of the files in a folder and below it, without the litter of macOS."""
    if isinstance(folder, zipfile.Path):
        members = [name for name in folder.root.namelist() if name.startswith(folder.at) and not name.endswith("/")]
        names = [name.removeprefix(folder.at) for name in members]
    else:
        files = [path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]
        names = [path.relative_to(folder).as_posix() for path in files]
    return sorted(name for name in names if not is_litter(name))


def partial_name(path: Path) -> Path:
    """A name beside `path` that no other writer uses."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}{PARTIAL}")


def remove(path: Path) -> None:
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
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def swap_in(draft: Path, path: Path, spare: Path) -> None:
    """Put the folder `draft` in the place of `path`: in one step where the file system can.

    Elsewhere the old folder waits at `spare` for the instant between two renames.
    """
    if path.exists():
        with suppress(AttributeError, TypeError):
            exchange = ctypes.CDLL(None).renameat2
            if exchange(_AT_FDCWD, os.fsencode(draft), _AT_FDCWD, os.fsencode(path), _RENAME_EXCHANGE) == 0:
                return remove(draft)
        remove(spare)
        path.rename(spare)
    draft.rename(path)
    return remove(spare)
