"""A finished survey's parts, alike in a results folder and in an archive."""

import json
import tempfile
import zipfile
from functools import cached_property
from pathlib import Path, PurePosixPath

from dishsweep.design.inputs import renamed
from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.store.additions import Additions
from dishsweep.store.checksums import CHECKSUM_FILE, is_true_copy, require_checksums, root_attributes
from dishsweep.store.files import UNREADABLE, Place, files_in
from dishsweep.store.folder import ResultsFolder, refuse_url

CONTENTS = "archive.json"
BESIDE_THE_SURVEY = (CONTENTS, "config.json", "metrics.csv", "inputs", "basis")
"""An archive has these in its root, which is also the root of its survey."""


def _in_zip(path: Path) -> tuple[zipfile.Path, zipfile.Path]:
    """Return the folder that has inputs/ and basis/, and the survey."""
    try:
        top = zipfile.Path(path)
    except UNREADABLE:
        raise DamagedError(f"{path} is not a dishsweep archive, or is cut short; restore it from a copy") from None
    files = [PurePosixPath(name) for name in files_in(top)]
    stores = {file.parent for file in files if file.name in (CONTENTS, CHECKSUM_FILE)}
    stores |= {file.parent.parent for file in files if file.match("status/zarr.json")}
    stores = {store for store in stores if not store.match("basis/*.zarr")}
    depth = min((len(store.parts) for store in stores), default=0)
    outermost = sorted(store for store in stores if len(store.parts) == depth)
    found = [store for store in outermost if store.name == "survey.zarr"] or outermost
    if not found:
        raise DishsweepError(f"{path} holds no finished survey; name a results folder or an archive")
    if len(found) > 1:
        raise DishsweepError(f"{path} holds several surveys ({', '.join(map(str, found))}); unzip it, and name one")
    (store,) = found
    survey = zipfile.Path(top.root, "".join(f"{part}/" for part in store.parts))
    if store.name == "survey.zarr" and not (survey / CONTENTS).exists():
        return zipfile.Path(top.root, survey.at.removesuffix("survey.zarr/")), survey
    return survey, survey


class Location:
    """`path` is a results folder, its survey.zarr, or an archive, whose root is the survey itself.

    Each may be a folder on disk or a zip file, and may lie in an outer folder of the zip file.
    """

    def __init__(self, path: Path) -> None:
        refuse_url(path)
        self.path = path
        self.root: Place
        self.survey: Place
        if path.is_file():
            self.root, self.survey = _in_zip(path)
            return
        if (path / CONTENTS).is_file() and (path / "config.json").is_file():
            self.root = self.survey = path.absolute()
            return
        bare = (path / "zarr.json").exists() or path.name == "survey.zarr"
        folder = ResultsFolder(path.absolute().parent if bare else path.absolute())
        self.root, self.survey = folder.root, path.absolute() if bare else folder.survey
        if not self.survey.exists() and folder.spare_survey.exists():
            self.survey = folder.spare_survey
        if not self.survey.exists():
            raise DishsweepError(
                f"{path} holds no finished survey; name a results folder or an archive, or finish the run"
            )

    @property
    def is_archive(self) -> bool:
        """Whether the parts lie as in an archive, packed or not."""
        return self.root is self.survey

    def additions(self) -> Additions:
        """Return what the user has added to the survey."""
        return Additions.of(self.survey, require_checksums(self.survey), BESIDE_THE_SURVEY if self.is_archive else ())

    def close(self) -> None:
        """Close a zip file. Windows cannot rename one that is open."""
        if isinstance(self.root, zipfile.Path):
            self.root.root.close()

    def basis(self, key: str) -> Place:
        return self.root / "basis" / f"{key}.zarr/"

    @property
    def input_names(self) -> list[str]:
        """The files that the survey's config names, under inputs/."""
        names = dict[str, str]()
        renamed(json.loads(root_attributes(self.survey)["config"]), lambda name: names.setdefault(name, name))
        return sorted({f"inputs/{Path(name).name}" for name in names})

    def damaged_inputs(self) -> list[str]:
        files = [self.root / name for name in self.input_names]
        return [f"{file} is missing or fails its checksum" for file in files if not is_true_copy(file)]

    def require_true_inputs(self) -> None:
        if lines := self.damaged_inputs():
            raise DamagedError("\n".join(lines))

    @cached_property
    def inputs_root(self) -> Path:
        """A folder on disk that holds inputs/. An archive's are unpacked for as long as this object lives."""
        if isinstance(self.root, Path):
            return self.root
        self.require_true_inputs()
        self._scratch = tempfile.TemporaryDirectory(prefix="dishsweep-")
        folder = Path(self._scratch.name)
        (folder / "inputs").mkdir()
        for name in self.input_names:
            (folder / name).write_bytes((self.root / name).read_bytes())
        return folder
