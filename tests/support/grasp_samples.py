"""A few samples of the far field that TICRA GRASP computed, for the tests that run without GRASP's files.

Sources:

- The runs in front_fed/ and rims/ were made with GRASP SE 10.3, and are published in the GitHub repository
  ncardamone10/Antenna-Engineering, under GPL-3.0.
- The run in offset/ was made with GRASP 10, and is published in the GitHub repository Smithsonian/python-graspfile,
  under the MIT licence (copyright 2019-2020 Paul Grimes).

Each run is physical optics with edge diffraction, for GRASP's Gaussian feed. `RUNS` in grasp.py gives each geometry as
a config. Unless a comment says otherwise, the feed is at the focus, and the phase refers to the vertex.

A row is θ and φ in degrees, and the co- and cross-polar Ludwig-3 fields, rounded to five decimals. The fields have
GRASP's sign, and |E|² is gain. The first row of a run is its highest sample. The row marked "largest error" is where
dishsweep differed most from the file when the rows were chosen.
"""

SAMPLES = {
    # Front-fed: D = 0.6 m, f = 0.24 m. The feed is y-polarized, with -12 dB at 64.0108°.
    ("front_fed/focus.cut", 20e9): [
        (0, 0, -8.62050 - 108.80069j, 0.00000 + 0.00000j),  # peak
        (1.2524781, 90, -5.01598 - 51.76418j, 0.00000 + 0.00000j),  # flank
        (2.7733444, 90, 0.26055 + 2.15029j, 0.00000 + 0.00000j),  # near sidelobe; largest error
        (-6.7991669, 0, -0.39346 - 1.13497j, 0.00000 + 0.00000j),  # far sidelobe
        (-1.4314036, 45, -3.92456 - 40.03143j, -0.20097 + 0.01833j),  # cross-polar peak
        (7.1570178, 45, -0.33939 - 0.86887j, -0.05893 + 0.02621j),  # widest angle
    ],
    # Defocused: the same dish and feed, with the feed 15 mm (1 λ) toward the dish.
    ("front_fed/toward_15mm.cut", 20e9): [
        (0, 0, -61.32924 - 6.68056j, 0.00000 + 0.00000j),  # peak
        (2.3260308, 90, 1.83425 - 29.43186j, 0.00000 + 0.00000j),  # flank
        (5.3677633, 90, -1.79020 - 0.59526j, 0.00000 + 0.00000j),  # near sidelobe
        (-6.8886296, 0, 0.94736 + 0.74959j, 0.00000 + 0.00000j),  # far sidelobe
        (-1.4314036, 45, -27.32714 - 31.98662j, 0.15696 - 0.10574j),  # cross-polar peak
        (0.0894627, 90, -61.16330 - 6.85241j, 0.00000 + 0.00000j),  # largest error
        (7.1570178, 45, 0.65283 + 0.72995j, 0.03624 - 0.04776j),  # widest angle
    ],
    # Displaced: the same dish and feed, with the feed 60 mm (4 λ) along +y.
    ("front_fed/lateral_60mm.cut", 20e9): [
        (-12.24, 90, -23.33326 + 68.89251j, 0.00000 + 0.00000j),  # peak
        (-10.8, 90, -24.88012 + 24.76434j, 0.00000 + 0.00000j),  # flank
        (-9.2, 90, 28.08781 - 1.84553j, 0.00000 + 0.00000j),  # near sidelobe
        (-3.76, 90, -3.01406 - 3.33704j, 0.00000 + 0.00000j),  # far sidelobe
        (-8.56, 45, -1.09798 - 0.04506j, -0.15379 - 0.22172j),  # cross-polar peak
        (20, 90, -0.02895 + 0.13149j, -0.00166 + 0.00167j),  # largest error
    ],
    # Deep: D = 1 m, f = 0.25 m. The feed is x-polarized, with -12 dB at 90°.
    ("front_fed/deep_dish.cut", 12e9): [
        (0, 0, 5.32083 + 104.38959j, 0.00000 + 0.00000j),  # peak
        (1.3419408, 90, 3.08311 + 48.11378j, 0.00000 + 0.00000j),  # flank
        (3.8468971, 90, 0.45444 + 2.83547j, 0.00000 + 0.00000j),  # near sidelobe
        (-6.7991669, 0, 0.46239 + 0.86039j, 0.00000 + 0.00000j),  # far sidelobe; largest error
        (-1.4314036, 45, 3.01939 + 42.82451j, 0.19786 - 0.01503j),  # cross-polar peak
        (7.1570178, 45, 0.38872 + 0.65848j, 0.05439 - 0.03661j),  # widest angle
    ],
    # Rectangular: 0.8 m along x by 0.4 m along y, f = 0.7 m. The feed is x-polarized, with -12 dB at 90°.
    ("rims/long_focus.cut", 12e9): [
        (0, 0, 5.10689 + 37.43896j, 0.00000 + 0.00000j),  # peak
        (2.2, 90, 2.32071 + 18.47800j, 0.00000 + 0.00000j),  # flank
        (5.2, 90, -1.29514 - 7.73035j, 0.00000 + 0.00000j),  # near sidelobe
        (-13.5, 0, -0.70570 - 1.11985j, 0.00000 + 0.00000j),  # far sidelobe
        (-2.2, 45, 0.83798 + 5.23689j, 0.06817 - 0.01103j),  # cross-polar peak
        (-15, 0, 0.50109 + 0.79687j, 0.00000 + 0.00000j),  # largest error
    ],
    # Offset: D = 1 m, f = 0.6 m, offset 0.52 m. The feed is x-polarized, with -12 dB at 39.4097°.
    # The phase refers to the point (520, 0, 112.667) mm.
    ("offset/polar_linear.cut", 14e9): [
        (0, 0, 126.14341 - 26.41877j, 0.00000 + 0.00000j),  # peak
        (1.0735527, 90, 57.30092 - 12.44479j, 2.15173 + 11.33015j),  # flank
        (2.3260308, 90, -4.66863 + 0.74888j, 0.16003 - 0.10954j),  # near sidelobe
        (-6.8886296, 0, -1.09795 + 0.51272j, 0.00000 + 0.00000j),  # far sidelobe
        (-0.9840899, 90, 65.76621 - 14.18268j, -2.13394 - 11.46700j),  # cross-polar peak
        (-7.1570178, 0, -0.81363 + 0.53797j, 0.00000 + 0.00000j),  # largest error
    ],
}
