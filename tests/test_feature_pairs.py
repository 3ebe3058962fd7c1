"""Most wrong verdicts arise where two features meet. So every pair of features is run, and its verdict is recomputed.

The recomputation shares no code with the package. It reads metrics.csv with pandas, by the rules of docs/theory.md, and
it searches `beam.field` by brute force.
"""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import maximum_filter
from support import features, sky, witness

import dishsweep
from dishsweep.report import page

CASES = features.covering_cases()

CSV_ROUNDING = 2e-6
ROWS = {  # the metric of each row of the printed table, by the start of its label, and +1 if more is better
    "EIRP, with": ("eirp_dbw", 1),
    "EIRP at the centre": ("shared_eirp_dbw", 1),
    "EIRP at the edge": ("edge_eirp_dbw", 1),
    "Lowest EIRP": ("coverage_eirp_dbw", 1),
    "Lowest gain": ("coverage_gain_dbi", 1),
    "Lowest G/T": ("coverage_g_over_t_dbk", 1),
    "Keep-out margin": ("keep_out_margin_db", 1),
    "Ripple": ("ripple_db", -1),
    "Gain at the cell": ("edge_gain_dbi", 1),
    "Gain": ("gain_dbi", 1),
    "Realized gain": ("realized_gain_dbi", 1),
    "Sidelobe": ("sidelobe_db", -1),
    "Shoulder": ("shoulder_db", -1),
    "Cross-polarization": ("cross_pol_db", -1),
    "Effective number": ("effective_elements", 1),
    "Strongest over weakest": ("taper_db", -1),
    "Mask margin": ("mask_margin_db", 1),
    "C/I": ("c_over_i_db", 1),
    "G/T": ("g_over_t_dbk", 1),
    "Sensitivity": ("sensitivity_m2_k", 1),
    "System temperature": ("system_temperature_k", -1),
    "Spillover temperature": ("spillover_temperature_k", -1),
    "Receiver temperature": ("receiver_temperature_k", -1),
}
BETTER = dict(ROWS.values())
STATUS_WORDS = {
    "infeasible": "infeasible",
    "limit_missed": "over a limit",
    "beam_lost": "lost",
    "not_converged": "unsolved",
}


def read_beams(path):
    """The rows of metrics.csv, with each empty value that has a meaning replaced by it."""
    beams = pd.read_csv(path)
    if "design" not in beams:
        beams["design"] = 0
    formed = beams.gain_dbi.notna()
    beams["sidelobe_db"] = beams[["sidelobe_db", "shoulder_db"]].max(axis=1)
    beams.loc[formed & beams.shoulder_db.isna(), "shoulder_db"] = -np.inf
    beams.loc[beams.edge_gain_dbi.notna() & beams.c_over_i_db.isna(), "c_over_i_db"] = np.inf
    for metric in ("sidelobe_db", "mask_margin_db", "c_over_i_db"):
        beams[metric] = beams[metric].where(formed, beams[f"best_{metric}"])
    return beams


def worst(beams, metric, skipna=False):
    return beams[metric].min(skipna=skipna) if BETTER[metric] > 0 else beams[metric].max(skipna=skipna)


def goal_metric(config):
    if "minimize" in config["goal"]:
        return config["goal"]["minimize"]
    if config["synthesis"][0]["method"] == "shaped" and "multibeam" not in config:
        return "coverage_g_over_t_dbk" if "receiver" in config else "coverage_eirp_dbw"
    if "receiver" in config:
        return "sensitivity_m2_k" if "frequency" in config["sweep"] else "g_over_t_dbk"
    return "edge_eirp_dbw" if "multibeam" in config else "eirp_dbw"


def takes_mean(config):
    return "frequency" in config["sweep"] and goal_metric(config).endswith(("_dbw", "_dbk"))


def mean_over_band(beams, metric):
    return np.mean([worst(own, metric) for _, own in beams.groupby("frequency_hz")])


def judge(beams, config):
    """A row for each choice, with its merit, the dB by which it misses the limits, and whether it is acceptable."""
    metric = goal_metric(config)
    if metric.startswith("coverage_"):  # a pencil beam is no rival
        beams = beams[beams.synthesis == "tested"]
    rows = {}
    for choice, own in beams.groupby(["design", "synthesis", "defocus_wl"]):
        missed_db = 0.0
        for limited, limit in config["goal"]["limits"].items():
            (value,) = limit.values()
            missed_db += np.maximum(BETTER[limited] * (value - worst(own, limited)), 0)
        merit = mean_over_band(own, metric) if takes_mean(config) else BETTER[metric] * worst(own, metric)
        whole = (own.status == "ok").all() and not np.isnan([merit, missed_db]).any()
        rows[choice] = {"merit": merit, "missed_db": missed_db, "whole": whole, "acceptable": whole and not missed_db}
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))


def check_winner(choices, chosen, met):
    assert met == choices.acceptable.any() == choices.acceptable[chosen]
    if met:
        assert choices.merit[chosen] >= choices.merit[choices.acceptable].max() - CSV_ROUNDING
    elif choices.whole.any():
        assert not choices.missed_db[chosen] > choices.missed_db[choices.whole].min() + 3 * CSV_ROUNDING


def check_counts(reason, choices, own):
    """`choices` are those of the best design, and `own` are the beams of its best or closest choice."""
    passed = choices.acceptable.sum()
    if passed:
        if len(choices) == 1:
            assert not re.search(r"Of the \d", reason)
            return
        tried, rest = re.match(r"Of the (\d+) [a-z ]+, (.*)", reason).groups()
        words = {"only": 1, "this": len(choices)}
        first_word = rest.split()[0]
        assert int(tried) == len(choices) and int(words.get(first_word, first_word)) == passed
        return
    for status, word in STATUS_WORDS.items():
        counts = re.findall(rf"(?:All (\d+)|(\d+) of {len(own)}) beams (?:is|are) {word}:", reason)
        stated = sum(int(every or some) for every, some in counts) + reason.count(f"The beam is {word}:")
        assert stated == (own.status == status).sum()


def check_misses(reason, own, config):
    """Each limit that a beam with weights misses the most is named, with the size of the miss."""
    stated = [float(miss) for miss in re.findall(r"(?:misses|exceeds the mask) by ([\d.]+) dB", reason)]
    for metric, limit in config["goal"]["limits"].items():
        (value,) = limit.values()
        miss = BETTER[metric] * (value - worst(own, metric, skipna=True))
        if miss > 0.01 and own.gain_dbi.notna().all():
            assert any(abs(miss - one) <= 0.0051 for one in stated)


def check_cell(cell, beams, metric):
    """Check a printed value against some beams, and return its number if it may be compared with another."""
    value = worst(beams, metric, skipna=True)
    if np.isnan(value):
        assert cell == "no value"
        return None
    partial = beams[metric].isna().any()
    stands_in = beams.gain_dbi[beams[metric] == value].isna().all()
    assert cell.endswith("(partial)") == partial and cell.endswith("(at best)") == (stands_in and not partial)
    if np.isinf(value):
        assert cell.startswith({"shoulder_db": "no shoulder", "c_over_i_db": "no interference"}[metric])
        return None
    if metric == "taper_db" and value > 60:
        assert cell.startswith("over 60 dB")
        return None
    number = cell.split()[0]
    last_place = 10.0 ** -len(number.partition(".")[2])
    assert float(number) == pytest.approx(value, abs=last_place / 2 + CSV_ROUNDING)
    return None if partial else float(number)


def check_table(text, own, focal, metric):
    """Check every cell of the printed table. `focal` are the beams of the same method in the focal plane."""
    printed = [re.split(r" {3,}", line.strip()) for line in text.splitlines() if re.match(r"  \S.*\S {3,}\S", line)]
    columns = [own]
    if own.defocus_wl.any() and focal.gain_dbi.notna().any():
        columns.append(focal)
    shown = []
    for label, *cells in printed:
        if label.startswith("Mean "):
            for cell, beams in zip(cells, columns, strict=False):
                mean = np.nan if cell == "no value" else float(cell.split()[0])
                assert mean == pytest.approx(mean_over_band(beams, metric), abs=0.005 + CSV_ROUNDING, nan_ok=True)
            continue
        shown.append(next(row[0] for start, row in ROWS.items() if label.startswith(start)))
        numbers = [check_cell(cells[index], beams, shown[-1]) for index, beams in enumerate(columns)]
        change = [float(cell.split()[0]) for cell in cells[len(columns) :]]
        comparable = len(numbers) == 2 and None not in numbers
        assert change == pytest.approx([numbers[0] - numbers[1]] if comparable else [], abs=1e-9)
    assert (metric in shown) == any(beams[metric].notna().any() for beams in columns)
    assert not ("(partial)" in text and "Each row is the worst" in text)


def beam_of(survey, row):
    scan = {"beam": int(row.beam)} if "beam" in row else {"theta_deg": row.scan_theta_deg}
    return survey.beam(row.synthesis, row.defocus_wl, frequency_hz=row.frequency_hz, **scan)


def level_dbi(beam, directions):
    theta = np.arctan2(np.hypot(directions[..., 0], directions[..., 1]), directions[..., 2])
    phi = np.arctan2(directions[..., 1], directions[..., 0])
    return sky.db(beam.field(np.degrees(theta), np.degrees(phi))[0])


def aim_of(beam):
    return witness.unit(np.radians([beam.theta_deg]), np.radians(beam.phi_deg))[0]


def port_watts(beam, config):
    """The watts at each element's port for an EIRP of κ watts toward the aim. A channel's port feeds two elements."""
    gain = 10 ** (level_dbi(beam, aim_of(beam)) / 10)
    watts = abs(beam.weights) ** 2 / gain
    if "channels" in config["feed"]["array"]:
        watts[features.CHANNEL] *= len(features.CHANNEL)
    return watts


def check_power(survey, beam, together, config):
    """Check the gain and the EIRPs. `together` are the beams of the same method in the same plane."""
    assert beam.metrics["gain_dbi"] == pytest.approx(level_dbi(beam, aim_of(beam)), abs=1e-3)
    kappa = survey.basis(beam.defocus_wl, beam.frequency_hz).kappa
    port_dbw = 10 * np.log10(4) - 2.8 if "amplifier" in config["feed"] else 0
    eirp_dbw = port_dbw + 10 * np.log10(kappa / port_watts(beam, config).max())
    if beam.synthesis == "tested" and config["synthesis"][0].get("solve_again") is False:
        assert beam.metrics["eirp_dbw"] < eirp_dbw + 1e-3  # the dead element's amplifier may be the strongest
    else:
        assert beam.metrics["eirp_dbw"] == pytest.approx(eirp_dbw, abs=1e-3)
    if "multibeam" in config and all(one.weights is not None for one in together):
        busiest = sum(port_watts(one, config) for one in together).max()
        assert beam.metrics["shared_eirp_dbw"] == pytest.approx(port_dbw + 10 * np.log10(kappa / busiest), abs=1e-3)


def check_sidelobe(beam):
    """Compare with the maxima on a square grid that is bent to fill the field of view up to its edge."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 161)] * 2)
    radius = np.sin(np.radians(features.VIEW_DEG - 1e-4))
    u = radius * x * np.sqrt(1 - y**2 / 2)
    v = radius * y * np.sqrt(1 - x**2 / 2)
    levels = level_dbi(beam, np.stack([u, v, np.sqrt(1 - u**2 - v**2)], -1))
    _, sidelobe, *_ = np.sort(levels[levels == maximum_filter(levels, 5, mode="nearest")])[::-1] - levels.max()
    assert beam.metrics["peak_gain_dbi"] == pytest.approx(levels.max(), abs=0.02)
    # A grid may find a maximum on a shoulder's ridge, and may miss a sidelobe that has almost become a shoulder.
    assert sidelobe < np.fmax(beam.metrics["sidelobe_db"], beam.metrics["shoulder_db"]) + 0.05
    is_nearly_merged = abs(beam.metrics["sidelobe_db"] - beam.metrics["shoulder_db"]) < 1
    assert sidelobe > beam.metrics["sidelobe_db"] - 0.05 or is_nearly_merged


def check_mask_margin(beam):
    mask = features.MASK
    angles = np.linspace(mask["from_deg"], mask["to_deg"], 60)[:, None]
    directions = sky.about(aim_of(beam), np.radians(angles), np.radians(np.arange(0, 360, 1.5)))
    margins = mask["level_dbi"] + mask["slope"] * np.log10(angles) - level_dbi(beam, directions)
    assert beam.metrics["mask_margin_db"] == pytest.approx(margins.min(), abs=0.02)


def check_region(beam, method):
    radii = np.radians(np.linspace(0, method["radius_deg"] + method.get("pointing_error_deg", 0), 20))
    lowest_dbi = level_dbi(beam, sky.about(aim_of(beam), radii[:, None], np.radians(np.arange(0, 360, 2)))).min()
    lowest_dbw = lowest_dbi + beam.metrics["eirp_dbw"] - beam.metrics["gain_dbi"]
    assert beam.metrics["coverage_eirp_dbw"] == pytest.approx(lowest_dbw, abs=0.02)


def check_field(survey, beams, row, config):
    """Recompute the metrics of the beam in one `row` of metrics.csv from its field."""
    beam = beam_of(survey, row)
    assert beam.status == row.status and (beam.weights is None) == np.isnan(row.gain_dbi)
    if beam.weights is None:
        return
    assert beam.metrics["gain_dbi"] == pytest.approx(row.gain_dbi, abs=CSV_ROUNDING)
    plane = ["synthesis", "defocus_wl", "frequency_hz"]
    together = beams[(beams[plane] == row[plane]).all(axis=1)]
    check_power(survey, beam, [beam_of(survey, other) for _, other in together.iterrows()], config)
    if beam.status != "beam_lost":
        check_sidelobe(beam)
    if "mask" in config:
        check_mask_margin(beam)
    if not np.isnan(row.coverage_gain_dbi):
        check_region(beam, config["synthesis"][0])


def deciding_row(survey, own, config):
    """The row of the beam that the report draws. It must be a failed beam if there is one, and never a better one."""
    frequency, theta, _ = survey.verdict.worst_beam()
    row = own.iloc[frequency * len(own) // own.frequency_hz.nunique() + theta]
    if (own.status != "ok").any():
        assert row.status != "ok"
    else:
        metrics = [goal_metric(config)] if survey.recommendation.meets_goal else config["goal"]["limits"]
        tie = 0.02 + CSV_ROUNDING  # among beams that are as bad as this, the highest sidelobe decides
        assert any(row[metric] == pytest.approx(worst(own, metric), abs=tie) for metric in metrics)
    return row


def test_the_cases_cover_every_pair_of_features():
    names = [*features.METHODS, *features.OPTIONS]
    for index, one in enumerate(names):
        for other in names[index + 1 :]:
            exclusive = any({one, other} <= alternatives for alternatives in features.ALTERNATIVES)
            run = any(one in case and other in case for case in CASES)
            assert [exclusive, run, (one, other) in features.REFUSED].count(True) == 1, (one, other)
    assert len(CASES) <= 36


@pytest.mark.parametrize(("pair", "words"), features.REFUSED.items())
def test_a_pair_that_cannot_work_is_refused_clearly(tmp_path, pair, words):
    case = pair if pair[0] in features.METHODS else ("constrained", *pair)
    with pytest.raises(dishsweep.DishsweepError, match=rf"(synthesis|feed)\S*: .*{words}.*; \w+"):
        dishsweep.run(features.config_of(case), tmp_path / "out", cores=1, plots=False, quiet=True)
    assert not (tmp_path / "out" / "metrics.csv").exists()


def marked(cases):
    """The first two cases that need no long search are quick tests."""
    searches = {"refine", "study", "hold_share", "shaped", "phase_only", "for_goal", "mask", "failing_beams"}
    quick = [case for case in cases if not searches.intersection(case)][:2]
    return [pytest.param(case, id="+".join(case), marks=() if case in quick else pytest.mark.slow) for case in cases]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", marked(CASES))
def test_the_verdict_can_be_recomputed(tmp_path, case):
    config = features.config_of(case)
    survey = dishsweep.run(config, tmp_path / "out", cores=1, plots=False, quiet=True)
    best = survey.recommendation
    every_beam = read_beams(tmp_path / "out" / "metrics.csv")
    choices = judge(every_beam, config)
    design = best.design or 0
    check_winner(choices, (design, best.method, float(f"{best.defocus_wl:.12g}")), best.meets_goal)

    beams = every_beam[every_beam.design == design]
    of_method = beams[beams.synthesis == best.method]
    own = of_method[np.isclose(of_method.defocus_wl, best.defocus_wl)]
    assert best.failed_beams == (own.status != "ok").sum()
    expected = {metric: worst(own, metric) for metric in best.worst}
    assert best.worst == pytest.approx(expected, abs=CSV_ROUNDING, nan_ok=True)

    text = str(best)
    check_counts(survey.verdict.reason(), choices.loc[design], own)
    check_misses(survey.verdict.reason(), own, config)
    check_table(text, own, of_method[of_method.defocus_wl == 0], goal_metric(config))
    assert not re.search(r"\b(inf|nan)\b", " ".join([text, *survey.verdict.notes(), *survey.warnings]), re.IGNORECASE)
    json.dumps(page._script_data(survey), allow_nan=False)  # a browser cannot read NaN or Infinity
    if "study" in case:
        np.testing.assert_array_equal(survey.dataset.meets_goal, choices.acceptable.groupby(level=0).any())

    check_field(survey, beams, deciding_row(survey, own, config), config)
    check_field(survey, beams, beams[beams.synthesis == "tested"].iloc[-1], config)  # its rival may have won
