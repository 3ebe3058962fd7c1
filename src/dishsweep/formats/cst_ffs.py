"""Read CST's far-field source, `.ffs`.

The comments, which start with //, differ between files, so only the order of the values is used:

    3.0                                  the version
    Farfield                             the type
    2                                    the number of frequencies
    x y z                                three lines: the position, the z axis and the x axis
    P                                    for each frequency, four lines: the radiated, accepted and incident
                                         power in watts, which are -1 if not known, and the frequency in Hz
    73 37                                for each frequency: the numbers of φ and of θ, and then rows of
    φ θ Re(Eθ) Im(Eθ) Re(Eφ) Im(Eφ)      degrees and peak volts
"""

from dataclasses import replace

import numpy as np

from dishsweep.formats.far_field import IMPEDANCE, FarField, complex_columns, vectors_of
from dishsweep.formats.missing_samples import marked_numbers
from dishsweep.formats.text import FormatError, Lines

_MOST_POWER_ERROR = 0.2  # The sum over a coarse mesh may miss the radiated power by this share.


def read(text: str) -> list[FarField]:
    """Return the pattern at each frequency, in the antenna's own frame."""
    lines = Lines(text, "//")
    version = lines.take()
    data_type = lines.take()
    if not version.startswith("3") or data_type.lower() != "farfield":
        raise FormatError(f"is version {version[:20]!r}, type {data_type[:20]!r}; export version 3.0, type Farfield")
    (frequency_count,) = lines.counts(1)
    lines.rows(3, 3)  # the antenna's position and axes in the CST model are not used
    powers_and_frequencies = lines.rows(4 * frequency_count, 1).reshape(frequency_count, 4)

    fields = []
    for radiated_power, _, incident_power, frequency in powers_and_frequencies:
        phi_count, theta_count = lines.counts(2)
        rows = lines.rows(phi_count * theta_count, 6)
        phi, theta = rows[:, :2].T
        e_theta, e_phi = complex_columns(rows[:, 2:])
        vectors = vectors_of(theta, phi, e_theta, e_phi, "spherical")
        # For a field in peak volts, the radiated power is 4π mean(|E|²) / 2η.
        mean_square = 2 * IMPEDANCE * radiated_power / (4 * np.pi) if radiated_power > 0 else None
        missing = marked_numbers(rows[:, 2:])
        field = FarField(theta, phi, vectors, frequency, power=mean_square, missing=missing, unit="volt")
        if incident_power > 0 and _has_stated_power(field):
            field = replace(field, incident_power=float(incident_power))
        fields.append(field)
    if len(lines):
        raise FormatError(f"line {lines.number}: has more rows than its header counts; export it again")
    return fields


def _has_stated_power(field: FarField) -> bool:
    """Return whether the field radiates the power that its header states.

    Other programs write this format too, and some put the same powers above any field.
    """
    solid_angles = np.abs(np.sin(np.radians(field.theta)))
    if field.missing is not None:
        solid_angles[field.missing] = 0
    if field.power is None or not solid_angles.any():
        return False
    covered = (1 - np.cos(np.radians(min(np.abs(field.theta).max(), 180)))) / 2
    squares = np.where(solid_angles > 0, (np.abs(field.vectors) ** 2).sum(axis=0), 0)
    sampled = covered * np.average(squares, weights=solid_angles)
    least = 1 - _MOST_POWER_ERROR if covered > 0.99 else 0.5  # A part of the sphere holds only a part of the power.
    return bool(least < sampled / field.power < 1 + _MOST_POWER_ERROR)
