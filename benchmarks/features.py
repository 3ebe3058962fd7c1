"""Whole commands with a receiver, with many beams, and over many designs.

python benchmarks/features.py [noise] [multibeam] [study]
"""

import sys

import yaml
from surveys import earlier, large, report, run


def noise():
    plain, noisy = (run(large(**more)) for more in ({}, {"receiver": {"noise_k": 30, "elevation_deg": 40}}))
    report(
        "the large survey with a receiver", f"{plain.wall:.1f} s to {noisy.wall:.1f} s: {noisy.wall / plain.wall:.2f} ×"
    )


def spot_beams(rings):
    """Return a config that fills one coverage with so many rings of beams. Six give 127 beams, and 13 give 547."""
    return {
        "frequency": "20 GHz",
        "reflector": {"diameter": "200 lambda", "focal_length": "240 lambda", "offset": "130 lambda"},
        "feed": {
            "element": {"model": "cosine", "exponent": 2.5},
            "polarization": "lhcp",
            "array": {"layout": "hexagonal", "rings": 8, "spacing": "1.2 lambda"},
        },
        "sweep": {
            "defocus": [f"{defocus} lambda" for defocus in (0, 2, 4, 6, 8)],
            "beams": {"lattice": "hexagonal", "rings": rings, "spacing_deg": 1.8 / rings},
        },
        "multibeam": {"colours": 4},
        "synthesis": [{"method": "max_gain"}, {"method": "shared_power"}],
    }


def multibeam():
    few, many = run(spot_beams(6)), run(spot_beams(13))
    report("127 beams, 217 elements, 200 λ, 5 planes", f"{few.wall:.0f} s", f"{few.all_processes / 1e9:.2f} GB in all")
    report("547 beams", f"{many.wall:.0f} s: {many.wall / few.wall:.1f} ×")


def designs(ratios):
    """Ten designs for each f/D, of 13 planes and 30 scans."""
    config = yaml.safe_load((earlier() / "config/config.yaml").read_text("utf-8"))
    config["synthesis"], config["reflector"] = [{"method": "least_squares"}], {"diameter": "24 lambda"}
    spacings = [f"{spacing} lambda" for spacing in (0.5, 0.55, 0.6, 0.65, 0.7)]
    vary = {"reflector.f_over_d": ratios, "feed.array.size": [[4, 4], [5, 5]], "feed.array.spacing": spacings}
    return config | {"vary": vary, "keep_basis": False}


def study():
    ratios = [round(0.4 + 0.02 * i, 2) for i in range(10)]
    old = run(designs(ratios), source=earlier())
    few, many = run(designs(ratios[4:5])), run(designs(ratios))
    memory = f"{many.one_process / 1e6:.0f} MB in the largest process"
    report("100 designs", f"{old.wall:.0f} s to {many.wall:.0f} s: {many.wall / old.wall:.2f} × as long", memory)
    memory = f"a worker's memory {few.one_worker / 1e6:.0f} MB to {many.one_worker / 1e6:.0f} MB"
    report(
        "ten times the designs, 10 to 100",
        f"{few.wall:.0f} s to {many.wall:.0f} s: {many.wall / few.wall:.1f} ×",
        memory,
    )


BENCHMARKS = {"noise": noise, "multibeam": multibeam, "study": study}

if __name__ == "__main__":
    print("| what | measured |\n| --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
