"""On antennas of every kind, an `ok` beam holds what it was asked to, and the advice is the best that there is.

The fields come from the tests' own direct sum. DISHSWEEP_ANTENNAS sets how many `make test-slow` tries.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from support import runs, sky, witness

from dishsweep.advice.goal import Bound, Judgement
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import (
    Antenna,
    Cosine,
    DiscShadow,
    Distortion,
    FeedArray,
    HalfAngle,
    Paraboloid,
    compute_basis,
    hexagonal_layout,
    square_layout,
)
from dishsweep.synthesis import Constrained, Coverage, LeastSquares, MaxGain, PhaseOnly, Shaped, synthesize

SLACK_DB = 0.05


class Design:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.diameter, offset = random.uniform(12, 20), random.random() < 0.35
        self.dish = {
            "diameter": self.diameter,
            "focal_length": self.diameter * random.uniform(0.5 if offset else 0.27, 0.9),
            "offset": self.diameter * random.uniform(0.55, 0.7) * offset,
        }
        self.shadow = random.uniform(1, 2.5) * (not offset and random.random() < 0.3)
        spacing, side = random.uniform(0.3, 0.95), random.integers(2, 5)
        layouts = [square_layout(side, 3, spacing), hexagonal_layout(1, spacing), square_layout(side + 2, 1, spacing)]
        self.positions, self.polarization = layouts[seed % 3], str(random.choice(["x", "y", "rhcp", "lhcp"]))
        exponents = random.uniform(1, 4, 2)
        self.element, self.planes = Cosine(*exponents), witness.cosine_planes(*exponents)
        if random.random() < 0.5 or self.dish["focal_length"] < 0.36 * self.diameter:
            self.element, self.planes = HalfAngle(3 * exponents[0]), witness.half_angle(3 * exponents[0])
        self.defocuses = np.sort(random.uniform(-0.8, 1.2, 2))
        self.view = min(np.arcsin(min(5.5 / self.diameter, 0.9)), 0.45)
        self.scan = (random.uniform(0, 0.7) / self.diameter, random.uniform(0, 2 * np.pi) * (seed % 3 != 2))

        self.bend = None
        self._reshape(np.random.default_rng([seed, 1]))

    def _reshape(self, random):
        """Other rims, bends, and the edge's diffraction, each in about a third of the antennas or more."""
        self.dish["edge_diffraction"] = bool(random.random() < 0.7)
        if random.random() < 0.4 and not self.shadow:
            self.dish |= {"rim": str(random.choice(["ellipse", "rectangle"]))}
            self.dish |= {"width_y": self.diameter * random.uniform(0.55, 0.95)}
        if random.random() < 0.35:
            self.bend = random.uniform(-0.1, 0.1, 2)

    def _bend(self, x, y):
        """Astigmatism and coma, written out."""
        scale = 2**0.5 if self.dish.get("rim") == "rectangle" else 2
        x, y = scale * x / self.diameter, scale * y / self.dish.get("width_y", self.diameter)
        return self.bend[0] * (x * x - y * y) + self.bend[1] * (3 * (x * x + y * y) - 2) * y

    def methods(self):
        random = self.random
        level, cross = random.uniform(-27, -13), random.choice([None, random.uniform(-30, -15)])
        others = [
            MaxGain(),
            LeastSquares(target_taper_db=-12),
            PhaseOnly(sidelobe_db=random.uniform(-16, -10), objective="eirp"),
            Shaped(Coverage.circle(random.uniform(0.3, 1) / self.diameter), random.choice([None, level + 4]), cross),
        ]
        objective, zero_slope = str(random.choice(["gain", "eirp"])), random.random() < 0.2
        return [Constrained(level, cross, zero_slope=zero_slope, objective=objective), others[random.integers(4)]]

    def basis(self, defocus):
        array = FeedArray(self.element, self.positions, self.polarization, defocus)
        shadow = DiscShadow(self.shadow) if self.shadow else None
        bend = None if self.bend is None else Distortion([(2, 2, self.bend[0]), (3, -1, self.bend[1])])
        return compute_basis(Antenna(Paraboloid(**self.dish, distortion=bend), array, shadow), self.view)

    def fields(self):
        """For each defocus, each element's (co, cross) on the mesh and, last, toward the scan."""
        positions, defocus = np.tile(self.positions, (2, 1)), np.repeat(self.defocuses, len(self.positions))
        directions = np.vstack([sky.mesh(self.view, self.diameter)[1], witness.unit(*self.scan)])
        feed = {"planes": self.planes, "polarization": self.polarization, "defocus": defocus, "inner": self.shadow / 2}
        both = witness.field(
            directions, positions, rings=18, bend=None if self.bend is None else self._bend, **self.dish, **feed
        )
        return np.split(both, 2)

    def skies(self, fields):
        centre = np.array(
            [
                self.dish["offset"],
                0,
                (self.dish["offset"] ** 2 + self.diameter**2 / 8) / (4 * self.dish["focal_length"]),
            ]
        )
        return [sky.Sky(part[:-1], self.view, self.diameter, centre) for part in fields]


def check_beam(design, method, beam, elements, overlap):
    """Returns the beam's gain and its highest lobe or shoulder, by the direct sum."""
    fields, aim = np.tensordot(beam.weights, elements, 1), witness.unit(*design.scan)
    (co, cross), gain = design.skies(fields), sky.db(fields[0, -1])
    assert beam.metrics["gain_dbi"] == pytest.approx(gain, abs=0.01)
    where, levels = co.summits()
    if method.coverage is None:
        peak, reference = co.top(where[0]), gain
        lobe, shoulder = levels[1:].max(initial=-np.inf), co.shoulder(peak, 0.9)
        if max(lobe, shoulder) > levels[0] - 3.1:  # this may be ripple on a flat top, from which no shoulder is sought
            lobe, shoulder = levels[~co.joined_above_half_power(aim, where)].max(initial=-np.inf), -np.inf
        assert beam.metrics["peak_gain_dbi"] == pytest.approx(co.at(peak), abs=0.01)
        stated = np.fmax(beam.metrics["sidelobe_db"], beam.metrics["shoulder_db"]) + co.at(peak)
        assert not max(lobe, shoulder) > stated + SLACK_DB
        slight = co.summits(3)
        slight = slight[1][np.arccos(np.minimum(slight[0] @ peak, 1)) > 0.25 / design.diameter].max(initial=-np.inf)
        rim = co.at(witness.unit(design.view, np.linspace(0, 2 * np.pi, 500))).max()
        if stated > max(slight, rim) + 0.5 and stated >= gain - 25:
            assert stated <= co.shoulder(peak, 1.3, 360) + 0.5
        lobe = max(lobe, shoulder)
    else:
        region = sky.about(aim, np.linspace(0, method.coverage.reach, 30)[:, None], np.linspace(0, 2 * np.pi, 150))
        reference, beyond = co.at(region).min(), np.arccos(where @ aim) > method.coverage.reach + 0.55 / design.diameter
        lobe = levels[beyond].max(initial=-np.inf)
        assert beam.metrics["coverage_gain_dbi"] == pytest.approx(reference, abs=SLACK_DB)
        assert co.at(region).max() - reference < 10 + SLACK_DB
        for one, power in zip(elements, np.diag(overlap).real, strict=True):
            if method.sidelobe_db is method.cross_pol_db is None:
                assert design.skies(one[:1])[0].at(region).min() - 10 * np.log10(power) < reference + SLACK_DB
    if getattr(method, "sidelobe_db", None):
        assert lobe < reference + method.sidelobe_db + SLACK_DB
    if getattr(method, "cross_pol_db", None):
        assert cross.levels.max() < reference + method.cross_pol_db + SLACK_DB
    return gain, lobe - beam.metrics["peak_gain_dbi"]


@pytest.mark.parametrize("seed", runs.seeds(2, int(os.environ.get("DISHSWEEP_ANTENNAS", 24))))
def test_a_random_antenna(seed):
    design = Design(seed)
    methods, shape = design.methods(), (2, 1, 2, 1, 1)
    status, values, true = np.empty(shape, object), {name: np.empty(shape) for name in METRICS}, {}
    for d, elements in enumerate(design.fields()):
        basis = design.basis(design.defocuses[d])
        assert witness.error_db(basis.toward(witness.unit(*design.scan)), elements[:, 0, -1]) < -70
        for m, method in enumerate(methods):
            (beam,) = synthesize(basis, method, *design.scan)
            status[m, 0, d] = beam.status
            for name, value in beam.metrics.items():
                values[name][m, 0, d] = value
            assert beam.status != "not_converged"
            assert beam.status != "limit_missed" or not isinstance(method, Constrained)
            if beam.status == "ok":
                true[m, d] = check_beam(design, method, beam, elements, basis.overlap)
            elif np.isfinite(best := beam.metrics["best_sidelobe_db"]):
                (again,) = synthesize(basis, typed := replace(method, sidelobe_db=best), *design.scan)
                assert again.status == "ok"
                check_beam(design, typed, again, elements, basis.overlap)

    limit = design.random.uniform(-22, -12)
    judgement = Judgement(values, status, design.defocuses, "gain_dbi", 1, (Bound("sidelobe_db", -1, limit),))
    stated = np.fmax(values["sidelobe_db"], values["shoulder_db"])[:, 0, :, 0, 0]
    surely = [gain for choice, (gain, lobe) in true.items() if max(lobe, stated[choice]) < limit]
    if judgement.acceptable[choice := judgement.best()]:
        assert true[choice][1] < limit + SLACK_DB and true[choice][0] > max(surely, default=-np.inf) - 0.01
    else:
        assert not surely


@pytest.mark.slow
@pytest.mark.parametrize("seed", [763, 869])
def test_a_limit_holds_on_a_shallow_lobe_beside_the_beam(seed):
    test_a_random_antenna(seed)


@pytest.mark.slow
def test_the_best_level_holds_from_a_fresh_start():
    test_a_random_antenna(455)
