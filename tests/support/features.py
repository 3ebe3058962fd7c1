"""Tiny surveys that together have every pair of features. A case is a tuple of feature names, its method first."""

import itertools
import random

from support import runs

METHODS = {
    "least_squares": {},
    "constrained": {"sidelobe_db": -17},
    "phase_only": {"starts": 1},
    "shaped": {"radius_deg": 2},
    "shared_power": {},
    "for_goal": {},
}
ERRORS = {"amplitude_error_db": 0.3, "phase_error_deg": 2, "trials": 6}
METHOD_KEYS = {
    "solve_at": {"solve_at": "12.1 GHz"},
    "rounding": {"phase_bits": 5, "attenuator_step_db": 0.5},
    "monte_carlo": {"monte_carlo": ERRORS},
    "hold_share": {"monte_carlo": ERRORS | {"trials": 20, "hold_share": 0.7}},
    "failed_elements": {"failed_elements": [0]},
    "max_elements": {"max_elements": 4},
}
BEAMS = [  # the last is alone in its colour
    {"theta_deg": 4, "phi_deg": 0, "colour": "red"},
    {"theta_deg": 4, "phi_deg": 180, "colour": "red"},
    {"theta_deg": 2, "phi_deg": 90, "colour": "blue"},
]
CHANNEL = [1, 2]
MASK = {"from_deg": 13, "to_deg": 18, "level_dbi": 34, "slope": -20}
ZONE = {"polygon_deg": [[-3, 12], [3, 12], [0, 15]], "depth_db": -20}
VIEW_DEG = 30
CONFIG_KEYS = {
    "frequencies": {"sweep.frequency": ["11.7 GHz", "12.3 GHz"]},
    "channels": {"feed.array.channels": [CHANNEL]},
    "dual_ports": {"feed.ports": "dual"},
    "receiver": {"receiver": {"noise_k": 30}},
    "multibeam": {"multibeam": {}, "sweep.scan_theta_deg": None, "sweep.beams": {"listed": BEAMS}},
    "mask": {"mask": [MASK]},
    "distortion": {"reflector.distortion": {"zernike": [{"n": 2, "m": 2, "amplitude": "0.03 lambda"}]}},
    "offset": {"reflector.offset": "6 lambda", "reflector.f_over_d": 0.7},
    "amplifier": {"feed.amplifier": {"power": "4 W", "back_off_db": 2, "loss_db": 0.8}},
    "orbit": {"orbit": {"longitude_deg": 10, "aim": {"longitude_deg": 20, "latitude_deg": 15}}},
    "no_cuts": {"keep_cuts": False},
    "study": {"vary": {"feed.array.spacing": ["0.55 lambda", "0.65 lambda"]}},
}
MIRROR_KEYS = {
    "subreflector": {"reflector.subreflector": {"kind": "cassegrain", "magnification": 2.2, "diameter": "4 lambda"}},
    "struts": {"reflector.struts": {"count": 3, "diameter": "0.2 lambda", "foot_radius": "4 lambda", "first_deg": 30}},
}
GOAL_FEATURES = ["refine", "fair_limits", "impossible_limits", "minimize"]
OPTIONS = [*METHOD_KEYS, *CONFIG_KEYS, *GOAL_FEATURES, "failing_beams"]

FAR_SCAN_DEG = 11
STRICT_LIMITS = {
    "constrained": {"sidelobe_db": -20},
    "phase_only": {"sidelobe_db": -15},
    "shaped": {"sidelobe_db": -18},
    "shared_power": {"c_over_i_db": 25},
}
"""With `failing_beams`, one scan is beyond the array's reach, the method's limits are strict, and it has no rival."""

ALTERNATIVES = [set(METHODS), {"monte_carlo", "hold_share"}, {"fair_limits", "impossible_limits"}]
"""The features of one of these sets are values of the same key, so no config can have two of them."""

REFUSED = {("for_goal", "minimize"): "for_goal cannot minimize", ("least_squares", "hold_share"): "no limits to hold"}
"""The product refuses these pairs, with these words."""

_MOST_OPTIONS = 7  # in one case


def pairs_of(features):
    return {frozenset(pair) for pair in itertools.combinations(features, 2)}


def covering_cases(seed=0):
    """Cases that have all the pairs that can run. Each is the best of some greedy tries at the pairs that are left."""
    generator = random.Random(seed)
    barred = {frozenset(pair) for pair in REFUSED}.union(*map(pairs_of, ALTERNATIVES))
    cases = []
    for options in (OPTIONS, [*OPTIONS, *MIRROR_KEYS]):  # the mirrors' features are slow, so few cases have them
        left = pairs_of([*METHODS, *options]).difference(barred, *map(pairs_of, cases))
        while left:
            tries = [_greedy_case(method, options, left, barred, generator) for method in METHODS for _ in range(4)]
            cases.append(max(tries, key=lambda case: len(pairs_of(case) & left)))
            left -= pairs_of(cases[-1])
    return cases


def _greedy_case(method, options, left, barred, generator):
    case = [method, "multibeam"] if method == "shared_power" else [method]
    options = sorted(options, key=lambda _: generator.random())
    while len(case) <= _MOST_OPTIONS:
        gains = {}
        for option in options:
            new_pairs = {frozenset((option, feature)) for feature in case}
            if option not in case and not new_pairs & barred:
                gains[option] = len(new_pairs & left)
        best = max(gains, key=gains.get)
        if not gains[best] and len(case) > 1:
            break
        case.append(best)
    return tuple(case)


def config_of(case):
    """The config of a case. The case's own name seeds its planes, its scan and its smaller choices."""
    generator = random.Random("+".join(case))

    def toss():
        return generator.random() < 0.5

    defocus = 0.5  # this plane has shoulders; the next two often beat the focal plane
    if "minimize" not in case:
        defocus = -0.1 if toss() else 0.15
    method = {"method": case[0], "name": "tested", **METHODS[case[0]]}
    changes = {
        "reflector": {"diameter": "10 lambda", "f_over_d": 0.5},
        "feed.array.size": [3, 2],
        "field_of_view_deg": VIEW_DEG,
        "sweep": {
            "defocus": ["0 lambda", f"{defocus:g} lambda"],
            "scan_theta_deg": [0, round(1 + 3 * generator.random(), 1)],
        },
    }
    for feature in case:
        method |= METHOD_KEYS.get(feature, {})
        changes |= CONFIG_KEYS.get(feature, {}) | MIRROR_KEYS.get(feature, {})
    if "failed_elements" in case:
        method["solve_again"] = toss()
    if case[0] == "constrained":
        method["objective"] = "eirp" if toss() else "gain"
        method["hold_mask"] = "mask" in case
    if case[0] == "shaped":
        method["objective"] = "eirp" if toss() else "gain"
        if "orbit" in case:
            method |= {"keep_out": [ZONE], "pointing_error_deg": 0.2}
    if case[0] == "shared_power":
        method["objective"] = "edge" if toss() else "centre"
    if case[0] == "shared_power" and (toss() or "hold_share" in case):
        method["c_over_i_db"] = 0
    if case[0] in ("shaped", "phase_only") and "hold_share" in case:  # each beam takes seconds, so there are few
        method["sidelobe_db"] = -6
        if "refine" not in case:
            del changes["sweep"]["defocus"][0]
    if "refine" in case or "hold_share" in case:
        del changes["sweep"]["scan_theta_deg"][0]
    changes["synthesis"] = [method]
    if "failing_beams" in case:
        method |= STRICT_LIMITS.get(case[0], {})
        if "multibeam" in case:
            changes["sweep.beams"] = {"listed": [*BEAMS[:2], BEAMS[2] | {"theta_deg": FAR_SCAN_DEG}]}
        else:
            changes["sweep.scan_theta_deg"] = [0, FAR_SCAN_DEG]
    elif toss():
        changes["synthesis"].append({"method": "max_gain"})
    changes["goal"] = _goal(case, toss())
    return runs.config(changes)


def _goal(case, by_shoulder):
    goal = {"refine": "refine" in case, "limits": {}}
    if "minimize" in case:
        goal["minimize"] = "shoulder_db" if by_shoulder else "sidelobe_db"
    if case[0] == "for_goal" and {"hold_share", "failing_beams"}.intersection(case):  # these need a limit to hold
        goal["limits"]["sidelobe_db"] = {"max": -20 if "failing_beams" in case else -12}
    if case[0] == "for_goal" and {"hold_share", "multibeam"}.issubset(case):  # of these beams, it holds only the C/I
        goal["limits"]["c_over_i_db"] = {"min": -2}
    if "impossible_limits" in case:
        goal["limits"]["sidelobe_db"] = {"max": -45}
    if "fair_limits" in case:
        goal["limits"]["sidelobe_db"] = {"max": -15}
        if "mask" in case:
            goal["limits"]["mask_margin_db"] = {"min": 0}
        if "multibeam" in case:
            goal["limits"]["c_over_i_db"] = {"min": -2}
    return goal
