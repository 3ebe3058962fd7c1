"""Find the parts of a finished survey, in a results folder or in an archive."""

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
    """Return two folders in a zip file: the one that has inputs/ and basis/, and the survey."""
    try:
        top = zipfile.Path(path)
    except UNREADABLE:
        raise DamagedError(f"{path} is not a dishsweep archive, or is cut short; restore it from a copy") from None
    found = _outermost_surveys(top)
    if not found:
        raise DishsweepError(f"{path} holds no finished survey; name a results folder or an archive")
    if len(found) > 1:
        raise DishsweepError(f"{path} holds several surveys ({', '.join(map(str, found))}); unzip it, and name one")
    (store,) = found
    survey = zipfile.Path(top.root, "".join(f"{part}/" for part in store.parts))
    is_results_folder = store.name == "survey.zarr" and not (survey / CONTENTS).exists()
    if is_results_folder:
        return zipfile.Path(top.root, survey.at.removesuffix("survey.zarr/")), survey
    return survey, survey


def _outermost_surveys(top: zipfile.Path) -> list[PurePosixPath]:
    """Return the surveys that lie least deep in a zip file. If any is named survey.zarr, return only those."""
    files = [PurePosixPath(name) for name in files_in(top)]
    stores = {file.parent for file in files if file.name in (CONTENTS, CHECKSUM_FILE)}
    stores |= {file.parent.parent for file in files if file.match("status/zarr.json")}
    surveys = {store for store in stores if not store.match("basis/*.zarr")}
    depth = min((len(survey.parts) for survey in surveys), default=0)
    outermost = sorted(survey for survey in surveys if len(survey.parts) == depth)
    return [survey for survey in outermost if survey.name == "survey.zarr"] or outermost


def _on_disk(path: Path) -> tuple[Path, Path]:
    """Return two folders on disk: the one that has inputs/ and basis/, and the survey."""
    absolute = path.absolute()
    is_unpacked_archive = (path / CONTENTS).is_file() and (path / "config.json").is_file()
    if is_unpacked_archive:
        return absolute, absolute
    names_the_survey = (path / "zarr.json").exists() or path.name == "survey.zarr"
    if names_the_survey:
        folder = ResultsFolder(absolute.parent)
        survey = absolute
    else:
        folder = ResultsFolder(absolute)
        survey = folder.survey
    if survey.exists():
        return folder.root, survey
    if folder.spare_survey.exists():  # a run was killed while it exchanged the old survey for the new
        return folder.root, folder.spare_survey
    raise DishsweepError(f"{path} holds no finished survey; name a results folder or an archive, or finish the run")


class Location:
    """Finds the survey at `path`, which is a results folder, its survey.zarr, or an archive.

    Each may be a folder on disk or a zip file, and may lie in an outer folder of the zip file. `survey` is the store,
    and `root` is the folder that has inputs/ and basis/. In an archive these two are the same.
    """

    def __init__(self, path: Path) -> None:
        refuse_url(path)
        self.path = path
        self.root: Place
        self.survey: Place
        if path.is_file():
            self.root, self.survey = _in_zip(path)
        else:
            self.root, self.survey = _on_disk(path)

    @property
    def is_archive(self) -> bool:
        """Return whether the parts lie as in an archive, whether it is zipped or not."""
        return self.root is self.survey

    def additions(self) -> Additions:
        """Return what the user has added to the survey."""
        ignored = BESIDE_THE_SURVEY if self.is_archive else ()
        return Additions.of(self.survey, require_checksums(self.survey), ignored)

    def close(self) -> None:
        """Close a zip file. Windows cannot rename one that is open."""
        if isinstance(self.root, zipfile.Path):
            self.root.root.close()

    def basis(self, key: str) -> Place:
        return self.root / "basis" / f"{key}.zarr/"

    @property
    def input_names(self) -> list[str]:
        """Return the paths, under inputs/, of the files that the survey's config names."""
        names = set()

        def collect(name: str) -> str:
            names.add(f"inputs/{Path(name).name}")
            return name

        config = json.loads(root_attributes(self.survey)["config"])
        renamed(config, collect)  # it calls `collect` with the name of each file
        return sorted(names)

    def damaged_inputs(self) -> list[str]:
        """Return a line for each input file that is missing or altered."""
        files = [self.root / name for name in self.input_names]
        return [f"{file} is missing or fails its checksum" for file in files if not is_true_copy(file)]

    def require_true_inputs(self) -> None:
        """Raise an error if an input file is missing or altered."""
        if lines := self.damaged_inputs():
            raise DamagedError("\n".join(lines))

    @cached_property
    def inputs_root(self) -> Path:
        """Return a folder on disk that holds inputs/. Those of a zip file are unpacked while this object lives."""
        if isinstance(self.root, Path):
            return self.root
        self.require_true_inputs()
        self._scratch = tempfile.TemporaryDirectory(prefix="dishsweep-")
        folder = Path(self._scratch.name)
        (folder / "inputs").mkdir()
        for name in self.input_names:
            (folder / name).write_bytes((self.root / name).read_bytes())
        return folder
