"""Every key of the config is in the hash of each result that it can change.

The tests walk the config's models. A new config key fails them until it has an entry in `CHANGES`.
"""

import copy
import json
import shutil
import typing
from dataclasses import dataclass

import numpy as np
import pytest
from pydantic import BaseModel, Tag, create_model
from support import pattern_files, runs, witness

from dishsweep.config.models import Config
from dishsweep.config.shaped import REGION_KEYS
from dishsweep.config.source import Source
from dishsweep.config.units import Section
from dishsweep.design.design import Design
from dishsweep.design.keys import HASHED_BY_MEANING, NOT_IN_BASIS, NOT_IN_BEAMS
from dishsweep.design.study import Study
from dishsweep.design.sweep import Plane
from dishsweep.errors import DishsweepError
from dishsweep.metrics.catalogue import METRICS
from dishsweep.optics import compute_basis

BASE = runs.config({"feed.array.size": [2, 1], "sweep": {"defocus": "0.5 lambda"}})

LISTED = {"listed": [{"theta_deg": 1, "colour": "red"}, {"theta_deg": 6, "phi_deg": 90, "colour": "red"}]}
LATTICE = {"lattice": "square", "rings": 1, "spacing_deg": 3}
ON_AT_ONCE = {"sweep.beams": LISTED, "multibeam": {}}
MASK = [{"from_deg": 10, "to_deg": 20, "level_dbi": 10}]
COUPLED = {"feed.s_parameters": "a.s2p"}
NOISE_PARAMETERS = COUPLED | {
    "receiver": {"minimum_k": 20, "resistance_ohm": 5, "optimum_reflection": {"magnitude": 0}}
}
EMBEDDED = {"feed.element.path": None, "feed.element.paths": ["a.cut", "b.cut"]}
EMBEDDED_PHASE = EMBEDDED | {"feed.element.phase_reference": "element"}
NO_POSITIONS = {"feed.array.positions": None, "feed.array.file": "positions_a.csv", "feed.array.unit": "mm"}
MAP = {"reflector.distortion": {"file": "map_a.csv", "unit": "mm"}}
ELLIPSE = {"reflector.rim": "ellipse", "reflector.diameter": None, "reflector.size": ["12 λ", "10 λ"]}
ORBIT = {"orbit": {"longitude_deg": 0}}
ON_GROUND = ORBIT | {"sweep.beams": {"listed": [{"longitude_deg": 10, "latitude_deg": 10}]}}
TRIANGLES = ([[5, 0], [6, 0], [5, 1]], [[5, 0], [7, 0], [5, 1]])
BY_MAGNIFICATION = {"reflector.subreflector": {"kind": "cassegrain", "magnification": 3, "foci_distance": "4 λ"}}
NO_FOCI_DISTANCE = {"reflector.subreflector.foci_distance": None}
BENT_SUBREFLECTOR = {"reflector.subreflector.distortion": {"zernike": [{"n": 2, "m": 0, "amplitude": "0.01 λ"}]}}
SUBREFLECTOR_MAP = {"reflector.subreflector.distortion": {"file": "map_a.csv", "unit": "mm"}}
ONE_STRUT = {"from": ["5 λ", "0 λ", "1 λ"], "to": ["0 λ", "0 λ", "5 λ"], "diameter": "0.2 λ"}
TWO_EXPONENTS = {"feed.element": {"model": "cosine", "exponent_e": 2, "exponent_h": 2}}

# For each model, these changes to BASE put a valid section of that kind in its place.
SECTIONS = {
    "ZernikeConfig": {"reflector.distortion": {"zernike": [{"n": 2, "m": 0, "amplitude": "0.01 λ"}]}},
    "SubreflectorConfig": {"reflector.subreflector": {"eccentricity": 2, "foci_distance": "4 λ"}},
    "StrutsConfig": {"reflector.struts": {"count": 3, "diameter": "0.2 λ", "foot_radius": "4 λ"}},
    "StrutConfig": {"reflector.struts": [ONE_STRUT]},
    "HalfAngleConfig": {"feed.element": {"model": "half_angle", "exponent": 6}},
    "CosineConfig": {"feed.element": {"model": "cosine", "exponent": 6}},
    "GaussianConfig": {"feed.element": {"model": "gaussian", "taper_db": -12, "taper_angle_deg": 60}},
    "FileConfig": {"feed.element": {"model": "file", "path": "a.cut", "near_field": False}},
    "SquareConfig": {"feed.array": {"layout": "square", "size": [2, 1], "spacing": "0.6 λ"}},
    "HexagonalConfig": {"feed.array": {"layout": "hexagonal", "rings": 1, "spacing": "0.6 λ"}},
    "CustomConfig": {"feed.array": {"layout": "custom", "positions": [["0 λ", "0 λ"], ["0 λ", "0.6 λ"]]}},
    "AmplifierConfig": {"feed.amplifier": {"power": "2 W"}},
    "ReceiverConfig": {"receiver": {"noise_k": 30}},
    "ReflectionConfig": NOISE_PARAMETERS,
    "OrbitConfig": ORBIT,
    "PlaceConfig": {"orbit.aim": {"longitude_deg": 5, "latitude_deg": 5}},
    "BeamsConfig": {"sweep.beams": LATTICE},
    "BeamConfig": {"sweep.beams": LISTED},
    "MultibeamConfig": {"sweep.beams": LATTICE, "multibeam": {}},
    "MaskConfig": {"mask": MASK},
    "LeastSquaresConfig": {"synthesis": [{"method": "least_squares"}]},
    "MaxGainConfig": {"synthesis": [{"method": "max_gain"}]},
    "ConstrainedConfig": {"synthesis": [{"method": "constrained"}]},
    "PhaseOnlyConfig": {"synthesis": [{"method": "phase_only"}]},
    "ShapedConfig": {"synthesis": [{"method": "shaped", "radius_deg": 2}]},
    "MaxSensitivityConfig": {"synthesis": [{"method": "max_sensitivity"}], "receiver": {"noise_k": 30}},
    "FixedConfig": {"synthesis": [{"method": "fixed", "weights": [[1, 0], [1, 0]]}]},
    "SharedPowerConfig": {"synthesis": [{"method": "shared_power"}]} | ON_AT_ONCE,
    "ForGoalConfig": {"synthesis": [{"method": "for_goal"}]},
    "NullConfig": {"synthesis.nulls": [{"theta_deg": 10, "depth_db": -30}]},
    "KeepOutConfig": {"synthesis.radius_deg": 2, "synthesis.keep_out": [{"polygon_deg": TRIANGLES[0], "depth_db": -9}]},
    "LimitConfig": {"goal.limits": {"gain_dbi": {"min": 0}}},
    "LocalConfig": {"cluster": {"kind": "local"}},
    "SchedulerConfig": {"cluster": {"kind": "scheduler", "address": "tcp://127.0.0.1:1"}},
    "BatchConfig": {"cluster": {"kind": "slurm"}},
    "TlsConfig": {"cluster.tls": {"ca_file": "a.pem", "cert": "a.pem"}},
}

# Each config key has two valid values, and then any other changes that these need. None leaves the key unset.
CHANGES = {
    "name": ("one", "other"),
    "frequency": ("12 GHz", "13 GHz", {"sweep.frequency": "12 GHz"}),
    "reflector.rim": ("ellipse", "rectangle", ELLIPSE),
    "reflector.diameter": ("12 λ", "13 λ", {"reflector.f_over_d": None, "reflector.focal_length": "6 λ"}),
    "reflector.size": (["12 λ", "10 λ"], ["12 λ", "11 λ"], ELLIPSE),
    "reflector.focal_length": ("6 λ", "7 λ", {"reflector.f_over_d": None}),
    "reflector.f_over_d": (0.45, 0.46),
    "reflector.offset": (None, "1 λ"),
    "reflector.blockage": ("1 λ", "2 λ"),
    "reflector.edge_diffraction": (None, False),
    "reflector.surface_rms": (None, "0.01 λ"),
    "reflector.distortion.zernike.n": (2, 4),
    "reflector.distortion.zernike.m": (2, -2),
    "reflector.distortion.zernike.amplitude": ("0.01 λ", "0.02 λ"),
    "reflector.distortion.file": ("map_a.csv", "map_b.csv", MAP),
    "reflector.distortion.unit": ("mm", "cm", MAP),
    "reflector.subreflector.eccentricity": (2, 2.2),
    "reflector.subreflector.kind": ("cassegrain", "gregorian", BY_MAGNIFICATION),
    "reflector.subreflector.magnification": (3, 4, BY_MAGNIFICATION),
    "reflector.subreflector.foci_distance": ("4 λ", "3.5 λ"),
    "reflector.subreflector.feed_position": (["0 λ", "1 λ"], ["0 λ", "2 λ"], NO_FOCI_DISTANCE),
    "reflector.subreflector.diameter": ("3 λ", "3.5 λ", NO_FOCI_DISTANCE),
    "reflector.subreflector.axis_tilt_deg": (None, 5),
    "reflector.subreflector.half_angle_deg": (None, 25),
    "reflector.subreflector.surface_rms": (None, "0.01 λ"),
    "reflector.subreflector.distortion.zernike.n": (2, 4, BENT_SUBREFLECTOR),
    "reflector.subreflector.distortion.zernike.m": (2, -2, BENT_SUBREFLECTOR),
    "reflector.subreflector.distortion.zernike.amplitude": ("0.01 λ", "0.02 λ", BENT_SUBREFLECTOR),
    "reflector.subreflector.distortion.file": ("map_a.csv", "map_b.csv", SUBREFLECTOR_MAP),
    "reflector.subreflector.distortion.unit": (
        "mm",
        "cm",
        SUBREFLECTOR_MAP | {"reflector.subreflector.distortion.file": "map_fine.csv"},
    ),
    "reflector.struts.count": (3, 4),
    "reflector.struts.diameter": ("0.2 λ", "0.3 λ"),
    "reflector.struts.foot_radius": ("4 λ", "5 λ"),
    "reflector.struts.first_deg": (None, 45),
    "reflector.struts.from": (["5 λ", "0 λ", "1 λ"], ["4 λ", "0 λ", "1 λ"]),
    "reflector.struts.to": (["0 λ", "0 λ", "5 λ"], ["1 λ", "0 λ", "5 λ"]),
    "feed.element.exponent": (6, 7),
    "feed.element.edge_taper_db": (-10, -12, {"feed.element.exponent": None}),
    "feed.element.exponent_e": (2, 3, TWO_EXPONENTS),
    "feed.element.exponent_h": (2, 3, TWO_EXPONENTS),
    "feed.element.taper_db": (-12, -13),
    "feed.element.taper_angle_deg": (60, 50),
    "feed.element.path": ("a.cut", "b.cut"),
    "feed.element.paths<one>": ("[ab].cut", "[bc].cut", EMBEDDED_PHASE),
    "feed.element.paths<list>": (["a.cut", "b.cut"], ["b.cut", "a.cut"], EMBEDDED_PHASE),
    "feed.element.phase_reference": ("element", "array", EMBEDDED),
    "feed.element.phase_centre": (None, ["0 λ", "0 λ", "0.1 λ"]),
    "feed.element.beam_axis": (None, [5, 0]),
    "feed.element.rotation_deg": (None, 10),
    "feed.element.frequency_block": (1, 2, {"feed.element.path": "two_blocks.cut"}),
    "feed.element.block_frequencies": (
        ["12 GHz", "13 GHz"],
        ["11 GHz", "12 GHz"],
        {"feed.element.path": "two_blocks.cut"},
    ),
    "feed.element.gain_normalized": (None, True),
    "feed.element.incident_power": (None, "1 W", {"feed.element.gain_normalized": True, "feed.array.size": [1, 1]}),
    "feed.element.power_file": ("a.json", "b.json", EMBEDDED_PHASE),
    "feed.element.near_field": (False, True),
    "feed.polarization": ("y", "x"),
    "feed.ports": (None, "dual"),
    "feed.array.channels": (None, [[0, 1]]),
    "feed.array.size": ([2, 1], [1, 2]),
    "feed.array.spacing": ("0.6 λ", "0.7 λ"),
    "feed.array.spacing<pair>": (["0.6 λ", "0.6 λ"], ["0.6 λ", "0.7 λ"], {"feed.array.size": [2, 2]}),
    "feed.array.rings": (0, 1),
    "feed.array.positions": ([["0 λ", "0 λ"], ["0 λ", "1 λ"]], [["0 λ", "1 λ"], ["0 λ", "0 λ"]]),
    "feed.array.file": ("positions_a.csv", "positions_b.csv", NO_POSITIONS),
    "feed.array.unit": ("mm", "cm", NO_POSITIONS),
    "feed.array.frame": (None, "feed"),
    "feed.array.centre": (None, True),
    "feed.array.scale": (None, 2),
    "feed.array.turn_deg": (None, 90),
    "feed.array.mirror": ("x", "y"),
    "feed.amplifier.power": ("1 W", "4 W"),
    "feed.amplifier.back_off_db": (None, 2),
    "feed.amplifier.loss_db": (None, 0.8),
    "feed.tilt_deg": (None, 1),
    "feed.s_parameters": ("a.s2p", "b.s2p"),
    "feed.port_order": (None, [2, 1], COUPLED),
    "feed.port_impedance_ohm<word>": (50, "file", COUPLED),
    "feed.port_impedance_ohm": (None, 75, COUPLED),
    "receiver.noise_k": (30, 40),
    "receiver.minimum_k": (20, 25, NOISE_PARAMETERS),
    "receiver.resistance_ohm": (5, 6, NOISE_PARAMETERS),
    "receiver.optimum_reflection.magnitude": (0.1, 0.2),
    "receiver.optimum_reflection.phase_deg": (10, 20),
    "receiver.ground_k": (290, 280),
    "receiver.sky_k": (5, 6),
    "receiver.array_k": (290, 20),
    "receiver.elevation_deg": (None, 45),
    "receiver.up": (None, "-x"),
    "orbit.longitude_deg": (0, 1),
    "orbit.aim.longitude_deg": (5, 6),
    "orbit.aim.latitude_deg": (5, 6),
    "sweep.defocus": ("0.5 λ", "1 λ"),
    "sweep.frequency": ("12 GHz", "13 GHz"),
    "sweep.scan_theta_deg": (1, 2),
    "sweep.scan_phi_deg": (10, 20),
    "sweep.beams.lattice": ("square", "hexagonal"),
    "sweep.beams.rings": (1, 2),
    "sweep.beams.spacing_deg": (3, 4),
    "sweep.beams.file": ("beams_a.csv", "beams_b.csv", {"sweep.beams": {}}),
    "sweep.beams.listed.theta_deg": (1, 2),
    "sweep.beams.listed.phi_deg": (None, 10),
    "sweep.beams.listed.longitude_deg": (10, 11, ON_GROUND),
    "sweep.beams.listed.latitude_deg": (10, 11, ON_GROUND),
    "sweep.beams.listed.name": (None, "north", ON_AT_ONCE),
    "sweep.beams.listed.colour": ("red", "blue", ON_AT_ONCE),
    "sweep.beams.listed.relative_eirp_db": (None, -3, ON_AT_ONCE),
    "sweep.beams.listed.radius_deg": (1, 2, ON_AT_ONCE),
    "multibeam.colours": (2, 4),
    "mask.from_deg": (10, 11),
    "mask.to_deg": (20, 21),
    "mask.level_dbi": (10, 11),
    "mask.slope": (None, -25),
    "mask.plane_deg": (None, 0),
    "mask.polarization": (None, "cross"),
    "field_of_view_deg": (28, 27),
    "accuracy_db": (None, -90),
    "synthesis.name": (None, "other"),
    "synthesis.phase_bits": (None, 4),
    "synthesis.attenuator_step_db": (None, 0.5),
    "synthesis.attenuator_range_db": (None, 0),
    "synthesis.failed_elements": (None, [0]),
    "synthesis.solve_again": (None, True),
    "synthesis.monte_carlo.amplitude_error_db": (0.1, 0.2),
    "synthesis.monte_carlo.phase_error_deg": (1, 2),
    "synthesis.monte_carlo.trials": (10, 20),
    "synthesis.monte_carlo.seed": (0, 1),
    "synthesis.monte_carlo.hold_share": (0.8, 0.9, {"synthesis": [{"method": "constrained", "sidelobe_db": -20}]}),
    "synthesis.max_elements": (None, 1),
    "synthesis.solve_at": ("11 GHz", "13 GHz"),
    "synthesis.sampling": (None, "principal_cuts"),
    "synthesis.regularization": (1e-13, 1e-14),
    "synthesis.cut_half_width_deg": (None, 10),
    "synthesis.cut_points": (None, 41),
    "synthesis.target_taper_db": (None, -12),
    "synthesis.sidelobe_db": (-20, -25),
    "synthesis.cross_pol_db": (-20, -25),
    "synthesis.main_beam_radius_deg": (None, 8),
    "synthesis.nulls.theta_deg": (10, 11),
    "synthesis.nulls.phi_deg": (None, 10),
    "synthesis.nulls.radius_deg": (None, 1),
    "synthesis.nulls.depth_db": (-30, -40),
    "synthesis.zero_slope": (None, True),
    "synthesis.objective": (None, "eirp"),
    "synthesis.reflected_db": (None, -10, COUPLED),
    "synthesis.mask_margin_db": (0, 1, {"mask": MASK, "synthesis.hold_mask": True}),
    "synthesis.taper_db": (10, 15),
    "synthesis.pointing_error_deg": (0.1, 0.2),
    "synthesis.hold_mask": (None, True, {"mask": MASK}),
    "synthesis.amplitudes_db": (None, [0, -3]),
    "synthesis.starts": (None, 2),
    "synthesis.seed": (None, 1),
    "synthesis.radius_deg": (2, 3),
    "synthesis.polygon_deg": ([[0, 0], [1, 0], [0, 1]], [[0, 0], [2, 0], [0, 1]], {"synthesis.radius_deg": None}),
    "synthesis.region": ("a.geojson", "b.geojson", ORBIT | {"synthesis.radius_deg": None}),
    "synthesis.keep_out.polygon_deg": TRIANGLES,
    "synthesis.keep_out.region": ("a.geojson", "b.geojson", ORBIT | {"synthesis.keep_out.polygon_deg": None}),
    "synthesis.keep_out.depth_db": (-20, -25),
    "synthesis.file": ("weights_a.csv", "weights_b.csv", {"synthesis.weights": None}),
    "synthesis.weights": ([[1, 0], [1, 0]], [[1, 0], [0, 1]]),
    "synthesis.c_over_i_db": (None, 10),
    "vary": (None, {"reflector.f_over_d": [0.45, 0.5]}),
    "keep_basis": (None, False),
    "keep_cuts": (None, False),
    "goal.maximize": (None, "gain_dbi"),
    "goal.minimize": (None, "sidelobe_db"),
    "goal.over_band": (None, "mean"),
    "goal.limits.min": (0, 1),
    "goal.limits.max": (None, 50),
    "goal.refine": (None, True),
    "cluster.kind": ("slurm", "pbs"),
    "cluster.workers": (None, 1),
    "cluster.timeout_s": (None, 5),
    "cluster.address": ("tcp://127.0.0.1:1", "tcp://127.0.0.1:2"),
    "cluster.scheduler_file": ("one.json", "other.json", {"cluster.address": None}),
    "cluster.tls.ca_file": ("a.pem", "b.pem"),
    "cluster.tls.cert": ("a.pem", "b.pem"),
    "cluster.tls.key": (None, "b.pem"),
    "cluster.queue": (None, "short"),
    "cluster.account": (None, "antennas"),
    "cluster.cores": (None, 2),
    "cluster.memory": (None, "8GB"),
    "cluster.walltime": (None, "02:00:00"),
    "cluster.parallel_environment": (None, "mpi"),
    "cluster.min_jobs": (None, 2),
    "cluster.max_jobs": (None, 2),
    "cluster.host": (None, "127.0.0.1"),
    "cluster.interface": (None, "lo"),
    "cluster.directives": (None, ["--constraint=avx2"]),
    "cluster.prologue": (None, ["module load python"]),
    "cluster.python": (None, "python3"),
}
for axis, unit in {"defocus": "λ", "frequency": "GHz", "scan_theta_deg": "deg", "scan_phi_deg": "deg"}.items():
    span = {f"sweep.{axis}": {"start": f"3 {unit}", "stop": f"4 {unit}", "step": f"1 {unit}"}}
    CHANGES[f"sweep.{axis}.start"] = (f"3 {unit}", f"3.5 {unit}", span)
    CHANGES[f"sweep.{axis}.stop"] = (f"4 {unit}", f"3.5 {unit}", span)
    CHANGES[f"sweep.{axis}.step"] = (f"1 {unit}", f"0.5 {unit}", span)

# Fixed weights are not solved, so that method refuses these keys.
REFUSED = {("FixedConfig", f"synthesis.{key}") for key in ("max_elements", "solve_at", "solve_again")}


@dataclass(frozen=True)
class Leaf:
    """A config key, within the `models` that lead to it. `form` is the tag of its branch, such as `<list>`.

    It is a `selector` if it has one possible value, which names its model.
    """

    path: str
    models: tuple[str, ...]
    form: str = ""
    selector: bool = False

    def __str__(self):
        return f"{self.path}{self.form} in {'/'.join(self.models)}"

    def is_in(self, entries):
        return any(f"{self.path}.".startswith(f"{entry}.") for entry in entries)


def branches(kind):
    """Yield the models that a type can hold, and the tags of its other branches."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
        return
    inner = [branch for argument in typing.get_args(kind) for branch in branches(argument)]
    tags = [note.tag for note in getattr(kind, "__metadata__", ()) if isinstance(note, Tag)]
    models = [branch for branch in inner if not isinstance(branch, str)]
    if not tags:
        yield from inner
    elif models:
        yield from models
    else:
        yield from tags


def leaves(model, prefix="", models=()):
    """Yield every key under a model, once for each branch of each union."""
    models = (*models, model.__name__)
    for name, field in model.model_fields.items():
        choices = typing.get_args(field.annotation) if typing.get_origin(field.annotation) is typing.Literal else ()
        for branch in list(branches(field.annotation)) or [""]:
            if isinstance(branch, str):
                yield Leaf(prefix + name, models, branch, selector=len(choices) == 1)
            else:
                yield from leaves(branch, f"{prefix}{name}.", models)


EVERY_LEAF = list(leaves(Config))
LEAVES = [leaf for leaf in EVERY_LEAF if not leaf.selector and (leaf.models[-1], leaf.path) not in REFUSED]


def changed(*changes):
    """Return BASE with dotted keys set, or removed by None. A key within a list or a limit is set in the first one."""
    data = copy.deepcopy(BASE)
    for dotted, value in (entry for change in changes for entry in change.items()):
        *parents, last = dotted.split(".")
        place = data
        for parent in parents:
            place = place.setdefault(parent, {})
            if isinstance(place, list):
                place = place[0]
            elif parent == "limits":
                place = next(iter(place.values()))
        if value is None:
            place.pop(last, None)
        else:
            place[last] = copy.deepcopy(value)
    return data


def two_configs(leaf):
    """Return two configs that differ only in this key."""
    entry = CHANGES.get(leaf.path + leaf.form)
    if (leaf.models[-1], leaf.path) == ("SharedPowerConfig", "synthesis.objective"):
        entry = (None, "edge")
    if entry is None:
        assert leaf.path in CHANGES, f"{leaf} is new; give it two valid values in CHANGES"
        first, second, *needs = CHANGES[leaf.path]
        forms = {
            "<one>": (first, second),
            "<list>": ([first], [second]),
            "<table>": ({"11 GHz": first, "13 GHz": first}, {"11 GHz": first, "13 GHz": second}),
        }
        assert leaf.form in forms, f"{leaf} is a new form; give {leaf.path}{leaf.form} two valid values in CHANGES"
        entry = (*forms[leaf.form], *needs)
    sections = [SECTIONS.get(model, {}) for model in leaf.models]
    if leaf.path.removeprefix("synthesis.") in REGION_KEYS and leaf.models[-1] == "ForGoalConfig":
        sections.append({"synthesis.radius_deg": 2})
    return [changed(*sections, *entry[2:], {leaf.path: value}) for value in entry[:2]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The folder holds the files that the configs name. The `a` and the `b` of each kind differ."""
    folder = tmp_path_factory.mktemp("keys")
    cuts = [pattern_files.cut(pattern_files.analytic(planes=witness.half_angle(exponent))) for exponent in (6, 7, 8)]
    files = {"a.cut": cuts[0], "b.cut": cuts[1], "c.cut": cuts[2], "two_blocks.cut": cuts[0] + cuts[1]}
    # The map's points lie closely enough to cover the dish, both in millimetres and in centimetres.
    places = sorted({*range(-16, 17, 4), *range(-160, 161, 20)})
    for number, letter in enumerate("ab", 1):
        files[f"{letter}.s2p"] = f"# GHz S RI R 50\n12 0.{number} 0 0.1 0 0.1 0 0.{number} 0\n"
        files[f"{letter}.pem"] = letter
        port = {"file_name": "a.cut", "location": [0, 0, 0], "incident_power": {"12e9": number}}
        files[f"{letter}.json"] = json.dumps({"element_pattern": {"one": port, "other": port}})
        files[f"{letter}.geojson"] = f'{{"type": "Polygon", "coordinates": [[[30, 0], [3{number}, 0], [30, 1]]]}}'
        files[f"positions_{letter}.csv"] = f"x,y\n0,0\n{10 + number},0\n"
        files[f"beams_{letter}.csv"] = f"theta_deg,phi_deg\n{number},0\n"
        files[f"weights_{letter}.csv"] = f"real,imag\n1,0\n{number},0\n"
        files[f"map_{letter}.csv"] = "x,y,dz\n" + "".join(f"{x},{y},0.0{number}\n" for x in places for y in places)
    fine = np.arange(-50, 51) * 0.8
    files["map_fine.csv"] = "x,y,dz\n" + "".join(f"{x},{y},0.01\n" for x in fine for y in fine)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def design_of(data, folder):
    return Study.of(data, folder, Source("survey.yaml")).designs[0]


def keys_of(design):
    """Return the keys of the design's planes, and the keys of its beams."""
    planes = [design.keys.plane(plane) for plane in design.sweep.planes]
    return planes, [key for method in design.batches for plane in planes for key in method.keys(plane)]


@pytest.mark.parametrize("leaf", LEAVES, ids=str)
def test_a_config_key_changes_the_hashes_unless_it_is_exempt(folder, leaf):
    designs = [design_of(data, folder) for data in two_configs(leaf)]
    (planes, beams), (other_planes, other_beams) = map(keys_of, designs)
    assert (planes == other_planes) == leaf.is_in(NOT_IN_BASIS)
    assert (beams == other_beams) == leaf.is_in(NOT_IN_BEAMS)
    named = [file.name for file in folder.iterdir() if f'"{file.name}"' in designs[1].resolved()]
    assert not named, "a file must be hashed by its content; add its key to FILE_KEYS"


@pytest.mark.parametrize("path", sorted({leaf.path for leaf in EVERY_LEAF if leaf.selector}))
def test_each_kind_of_a_section_has_its_own_hash_unless_it_is_exempt(folder, path):
    kinds = [leaf for leaf in EVERY_LEAF if leaf.selector and leaf.path == path]
    kinds = [leaf for leaf in kinds if leaf.models[-1] != "ForGoalConfig"]  # it has the hash of the method it becomes
    needs = ON_AT_ONCE | {"receiver": {"noise_k": 30}}
    designs = [design_of(changed(needs, SECTIONS[leaf.models[-1]]), folder) for leaf in kinds]
    distinct = {tuple(keys_of(design)[1]) for design in designs}
    assert len(distinct) == (1 if kinds[0].is_in(NOT_IN_BEAMS) else len(kinds))


def test_the_lists_name_only_keys_that_exist(folder):
    entries = NOT_IN_BASIS | HASHED_BY_MEANING | {path.partition("<")[0] for path in CHANGES}
    assert [entry for entry in entries if not any(leaf.is_in([entry]) for leaf in EVERY_LEAF)] == []
    for model, path in REFUSED:
        with pytest.raises(DishsweepError, match="fixed weights are not solved"):
            design_of(two_configs(Leaf(path, (model,)))[1], folder)


def first_leaf(entry):
    return next(leaf for leaf in LEAVES if leaf.is_in([entry]))


@pytest.mark.parametrize("entry", sorted(NOT_IN_BASIS))
def test_what_is_exempt_from_the_basis_leaves_the_patterns_as_they_are(folder, entry):
    bases = []
    for data in two_configs(first_leaf(entry)):
        design = design_of(data, folder)
        plane = design.sweep.planes[0]
        view = np.radians(design.view.of(plane))
        bases.append(compute_basis(design.antennas.antenna(plane), view, design.config.accuracy_db))
    np.testing.assert_array_equal(bases[0].patterns.samples, bases[1].patterns.samples)
    np.testing.assert_array_equal(bases[0].overlap, bases[1].overlap)


# These runs start no cluster. The tests of the clusters hold their numbers to those of such runs.
@pytest.mark.parametrize("entry", sorted(NOT_IN_BEAMS - {"cluster", "keep_basis"}))
def test_what_is_exempt_from_the_beams_leaves_them_as_they_are(tmp_path, entry):
    surveys = []
    for number, data in enumerate(two_configs(first_leaf(entry))):
        dataset = runs.survey_of(tmp_path / str(number), data).dataset
        surveys.append(dataset.isel(design=0, missing_dims="ignore"))
    for name in ["weight", *(metric for metric in METRICS if metric in surveys[0])]:
        np.testing.assert_array_equal(surveys[0][name].values, surveys[1][name].values, err_msg=name)


def test_beams_from_a_basis_that_is_not_kept_differ_only_by_rounding(small, tmp_path):
    runs.survey_of(tmp_path / "unkept", {"keep_basis": False})
    runs.assert_same_numbers(small, tmp_path / "unkept/out")


class Strut(Section):
    width: float | None = None


@pytest.mark.parametrize("place", ["", "reflector", "feed", "feed.array", "feed.element", "sweep"])
def test_a_section_that_is_added_later_is_hashed(folder, place):
    def with_strut(section, names, strut):
        if names:
            return section.model_copy(update={names[0]: with_strut(getattr(section, names[0]), names[1:], strut)})
        extended = create_model("Extended", __base__=type(section), strut=(Strut | None, None))
        return extended.model_construct(**vars(section), strut=strut)

    config = design_of(BASE, folder).config
    planes = set()
    for strut in (None, Strut(), Strut(width=1)):
        extended = with_strut(config, place.split(".") if place else [], strut)
        planes.update(keys_of(Design(extended, folder, Source("survey.yaml")))[0])
    assert len(planes) == 3


MILLIMETRES = 299_792_458 / 12e9 * 1e3  # in a wavelength
BENT = SECTIONS["ZernikeConfig"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"frequency": "12000 MHz"}),
        ({}, {"reflector.diameter": f"{12 * MILLIMETRES} mm", "feed.array.spacing": f"{0.6 * MILLIMETRES} mm"}),
        ({}, {"reflector.f_over_d": None, "reflector.focal_length": "5.4 λ"}),
        ({}, {"feed.array": {"layout": "custom", "positions": [["-0.3 λ", "0 λ"], ["0.3 λ", "0 λ"]]}}),
        ({}, {"reflector.offset": "0 mm", "reflector.blockage": "0 mm"}),
        (COUPLED, COUPLED | {"feed.port_impedance_ohm": 50}),
        ({}, {"sweep.beams": {"listed": [{"theta_deg": 0}]}}),
        ({"reflector.blockage": "1 λ"}, {"reflector.blockage": f"{MILLIMETRES} mm"}),
        (BENT, BENT | {"reflector.distortion.zernike.amplitude": f"{0.01 * MILLIMETRES} mm"}),
        (SECTIONS["MultibeamConfig"], SECTIONS["MultibeamConfig"] | {"multibeam.colours": 1}),
    ],
    ids=str,
)
def test_the_same_survey_in_other_words_has_the_same_hashes(folder, one, other):
    assert keys_of(design_of(changed(one), folder)) == keys_of(design_of(changed(other), folder))


@pytest.mark.parametrize("model", sorted({leaf.models[-1] for leaf in LEAVES} & SECTIONS.keys()))
def test_defaults_that_are_spelled_out_leave_the_hashes_as_they_are(folder, model):
    leaf = next(leaf for leaf in LEAVES if leaf.models[-1] == model)
    design = design_of(two_configs(leaf)[0], folder)
    spelled_out = design.config.model_dump(mode="json", exclude_none=True)
    assert keys_of(design_of(spelled_out, folder)) == keys_of(design)


def test_a_file_is_known_by_its_content_and_not_by_its_name(folder, tmp_path):
    shutil.copy(folder / "a.s2p", tmp_path / "b.s2p")
    copied = keys_of(design_of(changed({"feed.s_parameters": "b.s2p"}), tmp_path))
    assert copied == keys_of(design_of(changed({"feed.s_parameters": "a.s2p"}), folder))
    assert copied != keys_of(design_of(changed({"feed.s_parameters": "b.s2p"}), folder))


def test_held_weights_depend_on_the_view_of_the_plane_that_they_come_from(folder):
    held = {"synthesis.solve_at": "4 GHz", "field_of_view_deg": None}
    default = design_of(changed(held), folder)
    given = design_of(changed(held, {"field_of_view_deg": default.view.common_deg}), folder)
    source = Plane(4e9, 0.5)
    assert default.view.of(source) > given.view.of(source)
    assert keys_of(default)[0] == keys_of(given)[0]
    assert keys_of(default)[1] != keys_of(given)[1]
