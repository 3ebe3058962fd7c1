"""Whole commands with a receiver, with many beams, and over many designs.

python benchmarks/features.py [noise] [multibeam] [study]
"""

import sys

from surveys import large, report, run


def noise():
    plain, noisy = (run(large(**more)) for more in ({}, {"receiver": {"noise_k": 30, "elevation_deg": 40}}))
    report(
        "the large survey with a receiver", f"{plain.wall:.1f} s to {noisy.wall:.1f} s: {noisy.wall / plain.wall:.2f} ×"
    )


def spot_beams(rings):
    """The same coverage, in 127 beams or in 547."""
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


BENCHMARKS = {"noise": noise, "multibeam": multibeam}

if __name__ == "__main__":
    print("| what | measured |\n| --- | --- |")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
