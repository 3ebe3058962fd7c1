"""The `dishsweep` command. Each command imports what it needs, so that all of them start quickly."""

import itertools
import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from dishsweep import __version__
from dishsweep.commands.options import (
    BeamName,
    ConfigFile,
    Defocus,
    DesignName,
    Folder,
    Force,
    Frequency,
    Method,
    Phi,
    Results,
    Theta,
)
from dishsweep.errors import DishsweepError, DishsweepWarning

if TYPE_CHECKING:
    from dishsweep.stored.beam import StoredBeam
    from dishsweep.stored.survey import StoredSurvey

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_DEFAULT_CONFIGS = (Path("config.yaml"), Path("config/config.yaml"))
_PICTURES = (".png", ".pdf", ".svg")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dishsweep {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Find where to put a phased-array feed in a parabolic dish, and how to drive it."""


def _config_path(given: Path | None) -> Path:
    found = given or next((path for path in _DEFAULT_CONFIGS if path.exists()), None)
    if found is None:
        raise DishsweepError("there is no config.yaml here; name a config file, or write one with `dishsweep init`")
    return found


def _new_file(path: Path, force: bool, endings: tuple[str, ...] = ()) -> Path:
    if endings and path.suffix.lower() not in endings:
        raise DishsweepError(f"{path}: the ending chooses the format; use {', '.join(endings)}")
    if path.is_dir() or (os.path.lexists(path) and not force):
        raise DishsweepError(f"{path} exists; name another file" + ", or replace it with --force" * path.is_file())
    return path


def _free_name(stem: str) -> Path:
    return next(path for n in itertools.count(1) if not (path := Path(stem + f"-{n}" * (n > 1) + ".png")).exists())


@app.command()
def init(config: Annotated[Path, Argument()] = _DEFAULT_CONFIGS[0], force: Force = False) -> None:
    """Write a commented config, with the paper's antenna to start from."""
    from dishsweep.bundle import bundled
    from dishsweep.store.files import write_text

    name = "survey" if config.stem == "config" else config.stem
    line = f"name: {name if re.fullmatch('[a-z][a-z_-]*', name) and name != 'null' else json.dumps(name)}"
    template = bundled("config/config.yaml").read_text(encoding="utf-8")
    write_text(
        _new_file(config, force), re.sub("name: paper +", lambda old: line.ljust(len(old[0]) - 1) + " ", template)
    )
    print(f"Wrote {config}. Edit it, then try `dishsweep check` and `dishsweep run` on it.")


@app.command()
def check(
    config: ConfigFile = None,
    out: Folder = None,
    positions: Annotated[bool, Option("--positions", help="List every element's position.")] = False,
) -> None:
    """Validate a config, and print the derived geometry and the size of the job."""
    from dishsweep.commands.check import describe
    from dishsweep.design.job_size import refuse_too_large
    from dishsweep.design.study import Study
    from dishsweep.store.folder import results_folder

    study = Study.from_file(_config_path(config))
    job_size = refuse_too_large(study, results_folder(out, study.config.name).root)
    print(*describe(study, job_size, positions), sep="\n")


@app.command()
def run(
    context: typer.Context,
    config: ConfigFile = None,
    out: Folder = None,
    cores: Annotated[int | None, Option("--cores", "-c", min=1, help="By default all.")] = None,
    plots: Annotated[bool, Option(help="Whether to write the plots and report.html.")] = True,
) -> None:
    """Run a survey, or resume, extend or repair one. With options after `--`, Snakemake runs it, and is given them."""
    from dishsweep.commands.run import run_directly, run_with_snakemake

    if context.obj:
        run_with_snakemake(_config_path(config), out, cores, plots, context.obj)
    try:
        run_directly(_config_path(config), out, cores, plots)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(130) from None


def _select(
    results: Path,
    method: str | None,
    defocus: str | None,
    theta: float | None,
    phi: float | None,
    frequency: str | None,
    which: str | None,
    design: str | None,
) -> tuple["StoredSurvey", "StoredBeam"]:
    from dishsweep.formats.quantities import NUMBER, parse_frequency, parse_length
    from dishsweep.store.location import Location
    from dishsweep.stored.survey import StoredSurvey

    survey = StoredSurvey(Location(results)).of_design(design)
    try:
        length = defocus and parse_length(defocus + " lambda" * bool(re.fullmatch(NUMBER, defocus)))
        hertz = parse_frequency(frequency) if frequency else None
    except ValueError as problem:
        raise DishsweepError(f"--defocus or --frequency: {problem}") from None
    return survey, survey.beam(
        method, survey.design.antennas.wavelengths(length) if length else None, theta, phi, hertz, beam=which
    )


@app.command()
def beam(
    results: Results,
    method: Method = None,
    defocus: Defocus = None,
    theta: Theta = None,
    phi: Phi = None,
    frequency: Frequency = None,
    which: BeamName = None,
    design: DesignName = None,
    plot: Annotated[Path | None, Option(help="A .png, .pdf or .svg; by default a new beam*.png here.")] = None,
    force: Force = False,
) -> None:
    """Print one beam's figures and weights, and plot it."""
    from dishsweep.commands.beam import describe_beam
    from dishsweep.report.beam_plot import beam_figure
    from dishsweep.report.style import save

    target = _new_file(plot or _free_name("beam"), force, _PICTURES)
    survey, chosen = _select(results, method, defocus, theta, phi, frequency, which, design)
    print(*describe_beam(survey, chosen), sep="\n")
    save(beam_figure(survey, chosen), [target])
    print(f"Wrote {target}")


@app.command()
def export(
    results: Results,
    target: Annotated[Path, Argument(help="A GRASP .cut or .grd for the pattern, or a .csv for the weights.")],
    method: Method = None,
    defocus: Defocus = None,
    theta: Theta = None,
    phi: Phi = None,
    frequency: Frequency = None,
    which: BeamName = None,
    design: DesignName = None,
    element: Annotated[int | None, Option(help="One element alone, counted from 0, in place of a beam.")] = None,
    cut_phi: Annotated[
        list[float] | None, Option(help="φ of a cut in degrees; repeat it. By default 0, 45, 90, 135.")
    ] = None,
    theta_max: Annotated[
        float | None, Option(help="In degrees, up to 180 for a .cut; by default the field of view.")
    ] = None,
    points: Annotated[int | None, Option(min=2, max=4001, help="Samples along a cut or a side of the grid.")] = None,
    force: Force = False,
) -> None:
    """Write a beam's or an element's pattern, or a beam's weights."""
    from dishsweep.commands.export import KINDS, Extent, export_text
    from dishsweep.report.beam_plot import describe
    from dishsweep.store.files import write_text

    _new_file(target, force, KINDS)
    survey, chosen = _select(results, method, defocus, theta, phi, frequency, which, design)
    write_text(
        target,
        export_text(
            survey, chosen, element, target.suffix.lower(), Extent(theta_max, points, cut_phi or [0, 45, 90, 135])
        ),
    )
    alone = f"element {element}, {chosen.frequency_hz / 1e9:g} GHz, defocus {chosen.defocus_wl:g} λ"
    print(f"Wrote {target}: {f'{describe(chosen)} ({chosen.status})' if element is None else alone}")
    if target.suffix.lower() == ".csv":
        print("To receive, sum weight × voltage as they are. A beamformer that forms wᴴv needs their conjugates.")


@app.command()
def compare(
    results: Annotated[list[Path], Argument(help="Results folders or archives.")],
    out: Annotated[Path | None, Option(help="A .png, .pdf or .svg; by default a new compare*.png here.")] = None,
    method: Annotated[str | None, Option("--synthesis", "--method", help="Only the method of this name.")] = None,
    force: Force = False,
) -> None:
    """Overlay the trade curves of several finished surveys."""
    from dishsweep.commands.compare import comparison
    from dishsweep.report.style import save

    target = _new_file(out or _free_name("compare"), force, _PICTURES)
    figure, lines = comparison(results, method)
    save(figure, [target])
    print(*lines, f"Wrote {target}", sep="\n")


@app.command()
def archive(
    results: Results,
    target: Annotated[Path | None, Argument(help="By default <folder>.zip, here.", show_default=False)] = None,
    basis: Annotated[bool, Option(help="Whether to pack the element patterns too.")] = True,
    force: Force = False,
) -> None:
    """Pack a survey into one file, with its config, input patterns and versions."""
    from dishsweep.commands.archive import pack
    from dishsweep.design.job_size import size

    target = _new_file(target or Path(f"{results.resolve().name}.zip"), force)
    pack(results, target, basis)
    print(f"Wrote {target} ({size(target.stat().st_size)})")


@app.command()
def verify(results: Results) -> None:
    """Check every stored file against its checksum, and name what is damaged."""
    from dishsweep.commands.verify import verified

    print(verified(results))


@app.command()
def prune(
    results: Annotated[Path, Argument(help="A results folder.")],
    dry_run: Annotated[bool, Option("--dry-run", "-n", help="Only list what would go.")] = False,
) -> None:
    """Remove the planes and beams that the survey no longer uses."""
    from dishsweep.commands import prune as stage
    from dishsweep.design.job_size import size

    sizes = stage.prune(results, dry_run)
    planes = [path for path in sizes if path.suffix == ".zarr"]
    total = f"{len(planes)} plane(s) and {len(sizes) - len(planes)} other file(s), {size(sum(sizes.values()))}"
    print(*planes, f"{'Would remove' if dry_run else 'Removed'} {total}.", sep="\n")


def main(arguments: list[str] | None = None) -> None:
    from dishsweep.errors import explain_os_error

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = "utf-8" if stream.encoding.lower() in ("ascii", "ansi_x3.4-1968") else None
            stream.reconfigure(
                encoding=encoding, errors="replace", line_buffering=True
            )  # a terminal that has no λ still gets the rest
    words, passed_on = sys.argv[1:] if arguments is None else arguments, []
    if words[:1] == ["run"] and "--" in words:
        words, passed_on = words[: words.index("--")], words[words.index("--") + 1 :]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DishsweepWarning)
            warnings.showwarning = lambda message, *where: print(f"Warning: {message}", file=sys.stderr)
            app(words, prog_name="dishsweep", obj=passed_on)
    except DishsweepError as problem:
        sys.exit(str(problem))
    except OSError as problem:
        sys.exit(explain_os_error(problem))
