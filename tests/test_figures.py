"""These tests check the figures' layout, the reuse of a figure for the next plot, and the saved images."""

import io
import itertools

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import Normalize
from PIL import Image
from support import runs

from dishsweep.report import map_plot
from dishsweep.report.beam_plot import beam_figure, uv_figure
from dishsweep.report.figures import draw
from dishsweep.report.style import STYLE, new_figure, png, save
from dishsweep.report.trade_plot import Curve, trade_figure

LONG_NAME = "a method whose name is much too long for a title"

# The second method finds no weights. The close defocuses and scans make wide tick labels.
AWKWARD = {
    "name": LONG_NAME * 2,
    "sweep": {"defocus": ["-0.00125 lambda", "0.00125 lambda"], "scan_theta_deg": [0.00125], "scan_phi_deg": [0, 45]},
    "synthesis": [
        {"method": "least_squares", "name": LONG_NAME},
        {"method": "constrained", "sidelobe_db": -60, "main_beam_radius_deg": 5},
    ],
}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return runs.survey_of(tmp_path_factory.mktemp("figures"), AWKWARD)


@pytest.fixture(autouse=True)
def in_style():
    with matplotlib.rc_context(STYLE):
        yield


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())


def assert_nothing_is_cut_off_or_covered(figure):
    """Check each panel together with its title, its tick labels and its axis labels."""
    figure.draw_without_rendering()
    parts = [*(axes for axes in figure.axes if axes.axison), *figure.texts, *figure.legends]
    boxes = [part.get_tightbbox() for part in parts]
    for part, box in zip(parts, boxes, strict=True):
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), part
    for first, second in itertools.combinations(range(len(parts)), 2):
        assert not boxes[first].overlaps(boxes[second]), (parts[first], parts[second])


@pytest.mark.parametrize("name", ["trade", "map_gain", "geometry"])
@pytest.mark.slow
def test_no_text_leaves_the_figure_or_reaches_another_panel(survey, name):
    assert_nothing_is_cut_off_or_covered(draw(survey, name))


@pytest.mark.slow
def test_the_trade_s_legend_has_room_for_seven_long_names(survey):
    curves = [Curve(LONG_NAME, survey.verdict.judgement, 0)] * 7
    assert_nothing_is_cut_off_or_covered(trade_figure(curves, "seven"))


@pytest.mark.slow
def test_no_text_of_the_page_s_patterns_reaches_another_panel(survey):
    beam = survey.beam(LONG_NAME, 0.00125, 0.00125, 45)
    assert_nothing_is_cut_off_or_covered(uv_figure(survey, [beam] * 3))


@pytest.mark.parametrize(
    ("earlier", "name"), [("map_taper", "map_gain"), ("beam_recommended", "beam_defocused_boresight")]
)
@pytest.mark.slow
def test_a_reused_figure_keeps_nothing_of_the_earlier_plot(survey, earlier, name):
    spare = {}
    first = draw(survey, earlier, spare)
    first_pixels = pixels(first)
    reused = draw(survey, name, spare)
    assert reused is first
    assert not np.array_equal(pixels(reused), first_pixels)
    assert np.array_equal(pixels(reused), pixels(draw(survey, name)))


@pytest.mark.slow
def test_a_reused_figure_has_colour_bars_only_while_its_beam_has_weights(survey):
    with_weights = survey.beam(LONG_NAME, 0.00125, 0.00125, 45)
    without_weights = survey.beam("constrained", 0.00125, 0.00125, 45)
    figure = beam_figure(survey, with_weights)
    expected = pixels(figure)
    assert len(beam_figure(survey, without_weights, reuse=figure).axes) == 4
    assert np.array_equal(pixels(beam_figure(survey, with_weights, reuse=figure)), expected)


@pytest.mark.parametrize("spacing_power", [1, 2], ids=["even", "uneven"])
@pytest.mark.slow
def test_a_dense_map_keeps_its_colours_and_a_lone_flawed_beam(spacing_power):
    defocuses = np.linspace(0, 1, 200)
    scans = np.linspace(0, 1, 300) ** spacing_power
    worst = np.outer(defocuses > 0.5, scans > 0.25).astype(float)
    flawed = np.zeros(worst.shape, bool)
    flawed[:40] = True
    flawed[151, 77] = True
    figure = new_figure(2, 2, "none")
    axes = figure.subplots()
    panel = map_plot._Panel("dense", worst, np.zeros_like(flawed), flawed)
    map_plot._draw_panel(axes, panel, defocuses, scans, Normalize(0, 1), "gray")

    picture = pixels(figure)[::-1]
    for place, grey in [((0.8, 0.3), 255), ((0.8, 0.2), 0), ((0.4, 0.8), 0)]:
        column, row = axes.transData.transform(place).astype(int)
        assert picture[row, column, 0] == grey
    (dots,) = axes.lines
    assert len(dots.get_xydata()) == 10 * 50 + 1
    assert [defocuses[151], scans[77]] in dots.get_xydata().tolist()


def test_a_saved_png_has_the_pixels_that_matplotlib_saves(tmp_path):
    figure = new_figure(2, 1, "none")
    figure.text(0.2, 0.5, "θ = 3°", color="red")
    save(figure, [tmp_path / "ours.png"])
    figure.savefig(tmp_path / "theirs.png", dpi=150)
    with Image.open(tmp_path / "ours.png") as ours, Image.open(tmp_path / "theirs.png") as theirs:
        assert ours.mode == "RGB"
        assert ours.info["dpi"] == theirs.info["dpi"]
        assert np.array_equal(ours.convert("RGBA"), theirs)
    figure.set_facecolor("none")
    assert Image.open(io.BytesIO(png(figure))).getpixel((0, 0))[3] == 0


@pytest.mark.slow
def test_a_user_s_figure_can_be_shown(survey):
    pyplot.switch_backend("agg")
    figure = survey.plot("geometry")
    figure.show(warn=False)
    figure.show(warn=False)
    assert pyplot.gcf() is figure
    assert figure.number in pyplot.get_fignums()
    pyplot.close(figure)
    assert figure.number not in pyplot.get_fignums()
