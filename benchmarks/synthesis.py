"""Time for one beam, its metrics included, on one core."""

import time

import numpy as np
from kernel import CASES
from scipy import optimize  # noqa: F401  (imported before the clock starts)

from dishsweep.cluster.remote import tune_process
from dishsweep.optics import Antenna, FeedArray, compute_basis
from dishsweep.synthesis import Constrained, Coverage, LeastSquares, MaxGain, PhaseOnly, Shaped, synthesize

SWEEPS = {"paper": (np.arange(0, 3.1, 0.5), np.arange(0, 4.6, 1.5)), "large": (np.arange(0, 4.1, 2), [0, 0.6, 1.2])}


def methods(case):
    return {
        "max_gain": MaxGain(),
        "least_squares": LeastSquares(),
        "constrained, -20 dB": Constrained(-20, -30),
        "constrained, -25 dB": Constrained(-25, -30),
        "constrained, -20 dB, eirp": Constrained(-20, -30, objective="eirp"),
        "phase_only": PhaseOnly(),
        "shaped, radius 1.25 λ/D": Shaped(Coverage.circle(1.25 / case.diameter)),
    }


def main():
    tune_process()
    print("| elements | method | beams | infeasible | median, ms | longest, ms |\n" + "| --- " * 6 + "|")
    for case in CASES:
        defocuses, thetas = SWEEPS[case.name]
        times, infeasible = {name: [] for name in methods(case)}, dict.fromkeys(methods(case), 0)
        for defocus in defocuses:
            array = FeedArray(case.antenna.array.element, case.antenna.array.positions, "y", defocus)
            basis = compute_basis(Antenna(case.antenna.reflector, array), np.radians(case.view_deg))
            for name, method in methods(case).items():
                for theta, phi in [(t, p) for t in thetas for p in (0, 45) if t or not p]:
                    start = time.perf_counter()
                    (beam,) = synthesize(basis, method, np.radians(theta), np.radians(phi))
                    times[name].append(1e3 * (time.perf_counter() - start))
                    infeasible[name] += beam.status == "infeasible"
        for name, spent in times.items():
            figures = f"{len(spent)} | {infeasible[name]} | {np.median(spent):,.0f} | {max(spent):,.0f}"
            print(f"| {case.side**2} | {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
