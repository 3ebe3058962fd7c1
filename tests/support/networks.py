"""Helpers that write S-parameters."""

import numpy as np


def for_ports(s, ohms):
    """S for 50 Ω, given for other real impedances."""
    z, root = 50 * (np.eye(len(s)) + s) @ np.linalg.inv(np.eye(len(s)) - s), np.sqrt(ohms + np.zeros(len(s)))
    z = z / np.outer(root, root)
    return (z - np.eye(len(s))) @ np.linalg.inv(z + np.eye(len(s)))


def cells(values, form="ri"):
    values = np.ravel(values)
    size = 20 * np.log10(np.abs(values)) if form == "db" else np.abs(values)
    pairs = (values.real, values.imag) if form == "ri" else (size, np.degrees(np.angle(values)))
    return " ".join(f"{a:.9f} {b:.9f}" for a, b in zip(*pairs, strict=True))
