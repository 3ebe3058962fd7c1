"""The table and the overlays of docs/validation.md.

python tests/validation.py <folder of GRASP runs> docs/images/grasp.png
"""

import sys
from pathlib import Path

import numpy as np
from support import grasp

from dishsweep.optics.fields.waves import level_db
from dishsweep.report.style import COLOURS, new_figure, save

OVERLAYS = {
    "front_fed/focus.cut": (45, "at the focus"),
    "front_fed/toward_15mm.cut": (45, "1 λ toward the dish"),
    "front_fed/lateral_60mm.cut": (90, "4 λ to the side"),
    "offset/polar_linear.cut": (90, "offset dish, 14 GHz"),
}

figure = new_figure(9, 6.2)
panels = dict(zip(OVERLAYS, figure.subplots(2, 2, sharey=True).flat, strict=True))
print("| run | GHz | GRASP, dBi | dishsweep, dBi | difference, dB | complex error, dB |\n" + "| --- " * 6 + "|")
for name in grasp.RUNS:
    for found in grasp.compare(sys.argv[1], name):
        theirs, ours = found.peaks_dbi
        gains = f"{theirs:.4f} | {ours:.4f} | {round(ours - theirs, 4) + 0.0:+.4f}"
        print(f"| {name} | {found.frequency / 1e9:g} | {gains} | {found.error_db:.1f} |")
    if name in OVERLAYS:
        (phi, title), axes = OVERLAYS[name], panels[name]
        cut = found.phi == phi
        theta, order = found.theta[cut], np.argsort(-np.abs(found.grasp).max(1))
        for component, colour, label in zip(order, COLOURS, ("co-polar", "cross-polar"), strict=False):
            axes.plot(theta, level_db(found.ours[component, cut]), color=colour, label=f"dishsweep, {label}")
            marks = level_db(found.grasp[component, cut])[::3]
            axes.plot(theta[::3], marks, "o", color=colour, markersize=3, mfc="none", mew=0.7, label=f"GRASP, {label}")
        axes.plot(
            theta, level_db(np.abs(found.ours - found.grasp)[:, cut].max(0)), color="0.5", lw=0.8, label="|difference|"
        )
        axes.set(title=f"{title}, φ = {phi}°", xlabel="θ (deg)", ylabel="Gain (dBi)", ylim=(-75, 45))
        axes.grid()
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
save(figure, [Path(sys.argv[2])])
