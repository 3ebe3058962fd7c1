"""report.html in headless Chromium, and the figures at the edges of what a survey can be."""

import itertools
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from playwright.sync_api import sync_playwright
from support import runs

from dishsweep.report import explorer
from dishsweep.report.contents import figure_names
from dishsweep.report.figures import draw
from dishsweep.report.page import render

MARKUP = '</script><img src=x onerror="window.broken=1"><b>&amp; $x^$'
TWO_METHODS = {
    "name": MARKUP,
    "sweep.frequency": ["11 GHz", "12 GHz"],
    "sweep.scan_phi_deg": [0, 45],
    "synthesis": [
        {"method": "max_gain", "name": MARKUP},
        {"method": "constrained", "sidelobe_db": -26, "main_beam_radius_deg": 8},
    ],
}
NOTHING_FEASIBLE = {"synthesis": [{"method": "constrained", "sidelobe_db": -60, "main_beam_radius_deg": 5}]}


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("DISHSWEEP_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not on the PATH; install it, or set DISHSWEEP_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a survey's page, and afterwards checks that it made no error and no request."""
    page, trouble, file = browser.new_context(offline=True).new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on(
        "request",
        lambda request: request.url == file.as_uri() or request.url.startswith("data:") or trouble.append(request.url),
    )

    def open_page(survey):
        file.write_text(render(survey), encoding="utf-8")
        page.goto(file.as_uri())
        return page

    yield open_page
    assert trouble == []


def shown(page):
    return dict(
        page.evaluate(
            "[...document.querySelectorAll('#figures tr')].map(r => [r.dataset.metric, r.cells[1].textContent])"
        )
    )


@pytest.mark.slow
def test_the_explorer_shows_the_numbers_of_the_table(tmp_path, show):
    survey = runs.survey_of(tmp_path, TWO_METHODS)
    page, table = show(survey), pd.read_csv(tmp_path / "out/metrics.csv")
    assert set(table.status) == {"ok", "infeasible"}
    for row, index in zip(table.itertuples(), itertools.product(range(2), repeat=5), strict=True):
        if sum(index) % 2:
            continue
        for control, value in zip(("#synthesis", "#frequency"), index, strict=False):
            page.select_option(control, index=value)
        for control, value in zip(("#defocus", "#scan_theta", "#scan_phi"), index[2:], strict=True):
            page.locator(control).fill(str(value))
        figures = shown(page)
        assert figures["status"] == row.status
        for name in ("gain_dbi", "sidelobe_db", "eirp_dbw", "best_sidelobe_db"):
            assert float(figures.get(name, "nan").split()[0]) == pytest.approx(
                getattr(row, name), abs=0.0051, nan_ok=True
            )
        beam = survey.beam(row.synthesis, row.defocus_wl, row.scan_theta_deg, row.scan_phi_deg, row.frequency_hz)
        names, curves = zip(*page.evaluate("document.getElementById('cuts').data.map(t => [t.name, t.y])"), strict=True)
        assert "target" not in names  # only least squares has one
        drawn = np.array(curves[:2], float)
        np.testing.assert_allclose(drawn, np.array(survey.stored_cuts(beam))[1:3, 0], atol=0.006)
        if beam.weights is not None:
            levels = page.evaluate("document.getElementById('amplitude').data[1].marker.color")
            np.testing.assert_allclose(
                levels, 20 * np.log10(np.abs(beam.weights) / np.abs(beam.weights).max()), atol=0.006
            )

    assert page.inner_text("h1") == survey.verdict.headline()
    assert page.inner_text(".kicker") == page.inner_text("#synthesis option >> nth=0") == MARKUP
    assert page.text_content("#trade .legendtext >> nth=0") == MARKUP
    assert page.evaluate("window.broken") is None
    assert page.locator("#warnings li").all_inner_texts() == survey.warnings
    assert page.locator("#thinned").count() == 0


@pytest.mark.slow
def test_a_huge_survey_is_thinned_and_says_so(tmp_path, show, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_BYTES", 12_000)
    survey = runs.survey_of(
        tmp_path, {"sweep.scan_theta_deg": [0, 1, 2, 3, 4], "sweep.defocus": ["0 λ", "0.3 λ", "0.6 λ"]}
    )
    page = show(survey)
    assert "of 15 beams" in page.inner_text("#thinned")
    assert shown(page)["gain_dbi"] == f"{survey.beam().metrics['gain_dbi']:.2f} dBi"


EVERYTHING = {
    "vary": {"feed.array.size": [[2, 2], [3, 3]], "receiver.noise_k": [20, 40]},
    "sweep": {"defocus": ["0 λ", "0.5 λ"], "beams": {"listed": [{"theta_deg": 2, "name": MARKUP}, {"theta_deg": -2}]}},
    "multibeam": {},
    "mask": [{"from_deg": 10, "to_deg": 20, "level_dbi": 15}],
    "synthesis": [{"method": "shared_power"}],
    "feed.ports": "dual",
}


@pytest.mark.slow
def test_the_page_of_a_study_of_many_beams(tmp_path, show):
    page = show(survey := runs.survey_of(tmp_path, EVERYTHING))
    assert page.inner_text("h1") == survey.study.headline() and not page.evaluate("window.broken")
    page.select_option("#across", label="feed.array.size")
    page.select_option("#up", label="receiver.noise_k")
    cells = page.evaluate("document.getElementById('over-keys').data[0].z")
    np.testing.assert_allclose(cells, survey.dataset.best_merit.values.reshape(2, 2).T, atol=1e-3)
    page.select_option("#design", "1")
    curve = page.evaluate("document.getElementById('design-trade').data[0].y")
    np.testing.assert_allclose(curve, survey.dataset.g_over_t_dbk[1].min("beam").squeeze(), atol=1e-3)
    assert page.inner_text("output[for=scan_theta]").startswith(MARKUP)
    assert "mask" in page.evaluate("document.getElementById('cuts').data.map(line => line.name)")


@pytest.mark.slow
def test_a_page_with_nothing_feasible(tmp_path, show):
    page = show(runs.survey_of(tmp_path, NOTHING_FEASIBLE))
    assert page.inner_text("h1").startswith("No defocus meets the goal")
    assert "sidelobe limit would have to rise to" in page.inner_text("#answer")


@pytest.mark.parametrize(
    "changes",
    [
        TWO_METHODS,
        NOTHING_FEASIBLE,
        {"feed.array.size": [1, 1], "sweep": {}},
        pytest.param(EVERYTHING, marks=pytest.mark.slow),
        pytest.param({"feed.array.size": [40, 25], "feed.array.spacing": "0.2 λ", "sweep": {}}, marks=pytest.mark.slow),
    ],
    ids=["two methods", "nothing feasible", "one of everything", "every feature", "1,000 elements"],
)
@pytest.mark.slow
def test_titles_and_labels_neither_overlap_nor_leave_the_figure(tmp_path, changes):
    survey = runs.survey_of(tmp_path, changes)
    for name in [
        name
        for names in figure_names(survey.design, bool(survey.study)).values()
        for name in names
        if "focus" not in name or "focus_bore" in name
    ]:
        figure = draw(survey, name)
        FigureCanvasAgg(figure).draw()
        labels = [text for axes in figure.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label)]
        texts = [*figure.texts, *labels, *(text for legend in figure.legends for text in legend.findobj(Text))]
        boxes = [text.get_window_extent() for text in texts if text.get_visible() and text.get_text()]
        assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners()), name
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)), name
