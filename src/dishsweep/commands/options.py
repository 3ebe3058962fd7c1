"""Define the arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ConfigFile = Annotated[Path | None, Argument(help="By default config.yaml or config/config.yaml.", show_default=False)]
Results = Annotated[Path, Argument(help="A results folder or an archive.")]
Folder = Annotated[Path | None, Option(help="The results folder; by default results/<name>.")]
Method = Annotated[
    str | None, Option("--synthesis", "--method", help="The method's name; by default the recommended one.")
]
Defocus = Annotated[str | None, Option(help="In wavelengths, or with a unit; by default the method's best.")]
Theta = Annotated[float | None, Option(help="Scan θ in degrees; by default the least.")]
Phi = Annotated[float | None, Option(help="Scan φ in degrees; by default the first.")]
Frequency = Annotated[str | None, Option(help="Such as 12GHz; by default the first.")]
BeamName = Annotated[str | None, Option("--beam", help="Of a list of beams: its name, or its number from 0.")]
DesignName = Annotated[str | None, Option(help="Of a study: its number, or `key=value; ...`. By default the best.")]
Force = Annotated[bool, Option("--force", help="Replace a file that exists.")]
