"""Define the `dishsweep` command line. Each command imports only what it needs, so that it starts quickly."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from dishsweep import __version__
from dishsweep.commands.arguments import check_output, free_png_name, select_beam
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
from dishsweep.errors import DishsweepError, DishsweepWarning, explain_os_error

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_DEFAULT_CONFIGS = (Path("config.yaml"), Path("config/config.yaml"))
_FIGURE_ENDINGS = (".png", ".pdf", ".svg")
_DEFAULT_CUTS_DEG = [0.0, 45.0, 90.0, 135.0]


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
    """Return the config file that the user named, or else the first default one that exists."""
    if given is not None:
        return given
    for path in _DEFAULT_CONFIGS:
        if path.exists():
            return path
    raise DishsweepError("there is no config.yaml here; name a config file, or write one with `dishsweep init`")


@app.command()
def init(
    config: Annotated[Path, Argument(help="The config file to write.")] = _DEFAULT_CONFIGS[0], force: Force = False
) -> None:
    """Write an example config, with comments, to start from."""
    from dishsweep.commands.init import example_config
    from dishsweep.store.files import write_text

    check_output(config, force)
    write_text(config, example_config("survey" if config.stem == "config" else config.stem))
    print(f"Wrote {config}. Edit it, then try `dishsweep check` and `dishsweep run` on it.")


@app.command()
def check(
    config: ConfigFile = None,
    out: Folder = None,
    positions: Annotated[bool, Option("--positions", help="List every element's position and pattern.")] = False,
) -> None:
    """Check a config, and describe the antenna and the job.

    This prints the geometry, the element patterns, the disk and memory that the job needs, and any warnings. It
    writes no files.
    """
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
    cores: Annotated[
        int | None, Option("--cores", "-c", min=1, help="The number of cores to use. The default is all.")
    ] = None,
    plots: Annotated[bool, Option(help="Write the plots and report.html, or leave them out.")] = True,
) -> None:
    """Run a survey, or resume, extend or repair one.

    Results that are already in the folder are reused. To run the survey with Snakemake, put Snakemake's options after
    two dashes, as in `dishsweep run my.yaml -- --dry-run`.
    """
    from dishsweep.commands.run import run_directly, run_with_snakemake

    snakemake_options = context.obj
    if snakemake_options:
        run_with_snakemake(_config_path(config), out, cores, plots, snakemake_options)  # this ends the process
    try:
        run_directly(_config_path(config), out, cores, plots)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(130) from None  # a shell gives 128 + SIGINT for an interrupt


@app.command()
def beam(
    results: Results,
    method: Method = None,
    defocus: Defocus = None,
    theta: Theta = None,
    phi: Phi = None,
    frequency: Frequency = None,
    beam_name: BeamName = None,
    design: DesignName = None,
    plot: Annotated[
        Path | None, Option(help="The plot file: a .png, .pdf or .svg. The default is a new beam*.png in this folder.")
    ] = None,
    force: Force = False,
) -> None:
    """Print one beam's metrics and weights, and plot it.

    The options choose the beam. Their values must be ones that the survey has.
    """
    from dishsweep.commands.beam import describe_beam
    from dishsweep.report.beam_plot import beam_figure
    from dishsweep.report.style import save

    target = plot or free_png_name("beam")
    check_output(target, force, _FIGURE_ENDINGS)
    survey, chosen = select_beam(results, method, defocus, theta, phi, frequency, beam_name, design)
    print(*describe_beam(survey, chosen), sep="\n")
    save(beam_figure(survey, chosen), [target])
    print(f"Wrote {target}")


@app.command()
def export(
    results: Results,
    target: Annotated[
        Path, Argument(help="The file to write: .cut or .grd for the pattern, .csv for weights, .geojson for contours.")
    ],
    method: Method = None,
    defocus: Defocus = None,
    theta: Theta = None,
    phi: Phi = None,
    frequency: Frequency = None,
    beam_name: BeamName = None,
    design: DesignName = None,
    element: Annotated[
        int | None, Option(help="Export this element alone, in place of a beam. The first element is 0.")
    ] = None,
    cut_phi: Annotated[
        list[float] | None,
        Option(help="The φ of a cut, in degrees. Repeat the option for more cuts. The default is 0, 45, 90, 135."),
    ] = None,
    theta_max: Annotated[
        float | None,
        Option(help="The largest θ, in degrees. The default is the field of view. A .cut may go up to 180."),
    ] = None,
    points: Annotated[
        int | None, Option(min=2, max=4001, help="The number of samples along a cut, or along a side of the grid.")
    ] = None,
    below_peak: Annotated[
        list[float] | None, Option(help="How far a contour is below the peak, in dB. Repeat the option for more.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a pattern, or a beam's weights or contours, to a file.

    The options choose the beam. Their values must be ones that the survey has.
    """
    from dishsweep.commands.export import ENDINGS, Extent, export_text
    from dishsweep.report.beam_plot import describe
    from dishsweep.store.files import write_text

    check_output(target, force, ENDINGS)
    survey, chosen = select_beam(results, method, defocus, theta, phi, frequency, beam_name, design)
    ending = target.suffix.lower()
    extent = Extent(theta_max, points, cut_phi or _DEFAULT_CUTS_DEG, below_peak or None)
    write_text(target, export_text(survey, chosen, element, ending, extent))
    if element is None:
        print(f"Wrote {target}: {describe(chosen)} ({chosen.status})")
    else:
        print(f"Wrote {target}: element {element}, {chosen.frequency_hz / 1e9:g} GHz, defocus {chosen.defocus_wl:g} λ")
    if ending == ".csv":
        print(
            "To receive, multiply each element's voltage by its weight, and add the products. "
            "A beamformer that forms wᴴv needs the conjugates of these weights."
        )


@app.command()
def compare(
    results: Annotated[list[Path], Argument(help="The results folders or archives to compare.")],
    out: Annotated[
        Path | None,
        Option(help="The plot file: a .png, .pdf or .svg. The default is a new compare*.png in this folder."),
    ] = None,
    method: Annotated[
        str | None, Option("--synthesis", "--method", help="Plot only the method that has this name.")
    ] = None,
    force: Force = False,
) -> None:
    """Plot the trade curves of several surveys together.

    A trade curve shows how a method's results change with defocus. This also prints each survey's recommendation.
    """
    from dishsweep.commands.compare import comparison
    from dishsweep.report.style import save

    target = out or free_png_name("compare")
    check_output(target, force, _FIGURE_ENDINGS)
    figure, lines = comparison(results, method)
    save(figure, [target])
    print(*lines, f"Wrote {target}", sep="\n")


@app.command()
def archive(
    results: Results,
    target: Annotated[
        Path | None, Argument(help="The zip file to write. The default is FOLDER.zip in the current folder.")
    ] = None,
    basis: Annotated[bool, Option(help="Include the computed element patterns, or leave them out.")] = True,
    force: Force = False,
) -> None:
    """Pack a survey into one zip file.

    The archive also holds the config, the input files, and the versions of the software.
    """
    from dishsweep.commands.archive import pack
    from dishsweep.design.job_size import size

    target = target or Path(f"{results.resolve().name}.zip")
    check_output(target, force)
    pack(results, target, basis)
    print(f"Wrote {target} ({size(target.stat().st_size)})")


@app.command()
def verify(results: Results) -> None:
    """Check a survey's files for damage.

    Every stored file is compared with its checksum, and each damaged or missing file is named.
    """
    from dishsweep.commands.verify import verified

    print(verified(results))


@app.command()
def prune(
    results: Annotated[Path, Argument(help="A results folder.")],
    dry_run: Annotated[bool, Option("--dry-run", "-n", help="List what would be removed, but remove nothing.")] = False,
) -> None:
    """Remove stored results that the survey no longer uses.

    A results folder keeps the beams and the planes of earlier configs. A plane holds the element patterns for one
    frequency and one defocus.
    """
    from dishsweep.commands.prune import prune as prune_folder
    from dishsweep.design.job_size import size

    sizes = prune_folder(results, dry_run)
    planes = [path for path in sizes if path.suffix == ".zarr"]
    total = f"{len(planes)} plane(s) and {len(sizes) - len(planes)} other file(s), {size(sum(sizes.values()))}"
    verb = "Would remove" if dry_run else "Removed"
    print(*planes, f"{verb} {total}.", sep="\n")


def _prepare_output_streams() -> None:
    """Print each line at once, and let a terminal that cannot show λ or θ still show the rest of the text."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_ascii = stream.encoding.lower() in ("ascii", "ansi_x3.4-1968")
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="replace", line_buffering=True)


def _split_off_snakemake_options(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Return dishsweep's own arguments, and the options that follow `--` in `dishsweep run`."""
    if "--" not in arguments or arguments[0] != "run":
        return arguments, []
    dashes = arguments.index("--")
    return arguments[:dashes], arguments[dashes + 1 :]


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, by default that of this process. An error that the user can correct has no traceback."""
    _prepare_output_streams()
    if arguments is None:
        arguments = sys.argv[1:]
    own_arguments, snakemake_options = _split_off_snakemake_options(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DishsweepWarning)
            warnings.showwarning = lambda message, *where: print(f"Warning: {message}", file=sys.stderr)
            app(own_arguments, prog_name="dishsweep", obj=snakemake_options)
    except DishsweepError as problem:
        sys.exit(str(problem))
    except OSError as problem:
        sys.exit(explain_os_error(problem))
