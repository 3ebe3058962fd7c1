"""Define the arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ConfigFile = Annotated[
    Path | None, Argument(help="The config file. The default is config.yaml, or else config/config.yaml.")
]
Results = Annotated[Path, Argument(help="A results folder or an archive.")]
Folder = Annotated[
    Path | None, Option(help="The results folder. The default is results/NAME, with the name from the config.")
]
Method = Annotated[
    str | None,
    Option("--synthesis", "--method", help="The name of the synthesis method. The default is the recommended method."),
]
Defocus = Annotated[
    str | None,
    Option(help="The defocus, in wavelengths or with a unit, such as 12mm. The default is the method's best defocus."),
]
Theta = Annotated[float | None, Option(help="The scan angle θ, in degrees. The default is the smallest one.")]
Phi = Annotated[float | None, Option(help="The scan angle φ, in degrees. The default is the first one.")]
Frequency = Annotated[str | None, Option(help="The frequency, such as 12GHz. The default is the first one.")]
BeamName = Annotated[
    str | None, Option("--beam", help="For a survey with a list of beams: the beam's name, or its number from 0.")
]
DesignName = Annotated[
    str | None,
    Option(help="For a study: the design's number, or its values as 'key=value; ...'. The default is the best design."),
]
Force = Annotated[bool, Option("--force", help="Replace the output file if it exists.")]
