"""A finished survey's parts, alike in a results folder and in an archive."""

import json
import tempfile
import zipfile
from functools import cached_property
from pathlib import Path

from dishsweep.design.inputs import renamed
from dishsweep.errors import DamagedError, DishsweepError
from dishsweep.store.folder import ResultsFolder
from dishsweep.store.seal import UNREADABLE, Place, is_true_copy, root_attributes


class Location:
    """`path` is a results folder, its survey.zarr, or an archive, whose root is the survey itself."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.root: Place
        self.survey: Place
        if path.is_file():
            try:
                self.root = self.survey = zipfile.Path(path)
            except UNREADABLE:
                raise DamagedError(
                    f"{path} is not a dishsweep archive, or is cut short; restore it from a copy"
                ) from None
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
