"""Physical optics on two mirrors as a plain double sum, sharing no code with the package. No rim diffracts."""

import numpy as np

from support.witness import K, polarized, unit


def _polar_rule(radius, rings):
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    radii, bearings = np.meshgrid(radius * (nodes + 1) / 2, np.pi * np.arange(2 * rings) / rings)
    return radii.ravel(), bearings.ravel(), (np.ones_like(radii) * weights * radius / 2 * np.pi / rings).ravel()


def _norm(vectors):
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def _about(axis):
    """Rows x, y, z, with z along an axis in the plane y = 0, and x as near to +x as it can be."""
    sign = np.sign(axis[2])
    return np.array([[sign * axis[2], 0, -sign * axis[0]], [0, sign, 0], axis])


def field(directions, dish, conic, position, defocus, pattern, polarization, rings=(40, 40)):
    """The co- and cross-polar field (2, P) of one element.

    `dish` is (diameter, focal length, offset), and `conic` is (eccentricity, foci distance, β). The rim is the image.
    """
    diameter, focal_length, offset = dish
    eccentricity, distance, beta = conic
    first = np.array([0, 0, focal_length])
    second = first + distance * np.array([np.sin(beta), 0, -np.cos(beta)])
    sign = 1 if eccentricity < 1 else -1

    def on_conic(start, rays, own_sign, other_sign, other):
        """Solve own_sign × t + other_sign × |start + t ray - other| = 2a."""
        major, apart = distance / eccentricity, start - other
        return start + rays * ((major**2 - apart @ apart) / (2 * (own_sign * major + rays @ apart)))[..., None]

    def ray_toward(x):
        ray = np.array([x, 0, x * x / (4 * focal_length)]) - first
        image = on_conic(first, -sign * ray / _norm(ray), sign, 1, second)
        return (image - second) / _norm(image - second)

    low, middle, high = (ray_toward(offset + side * diameter / 2) for side in (-1, 0, 1))
    angle, bearing, weight = _polar_rule(np.arccos(low @ high) / 2, rings[0])
    rays = unit(angle, bearing) @ _about((low + high) / _norm(low + high))
    points = on_conic(second, rays, 1, sign, first)
    normals = -rays - sign * (points - first) / _norm(points - first)
    normals /= _norm(normals)
    areas = (weight * np.sin(angle))[:, None] * _norm(points - second) ** 2 / -(normals * rays).sum(1, keepdims=True)

    frame = _about(middle)
    place = second + defocus * middle + position[0] * frame[0] + [0, position[1], 0]

    def own_pattern(outward):
        local = outward @ frame.T
        return polarized(local, polarization, *pattern(local[:, 2])) @ frame

    away = _norm(points - place)
    outward = (points - place) / away
    currents = 2 * np.cross(normals, np.cross(outward, own_pattern(outward))) * np.exp(-1j * K * away) / away * areas

    radius, bearing, weight = _polar_rule(diameter / 2, rings[1])
    x, y = offset + radius * np.cos(bearing), radius * np.sin(bearing)
    nodes = np.column_stack([x, y, (x * x + y * y) / (4 * focal_length)])
    h = np.empty((len(nodes), 3), complex)
    for some in np.array_split(np.arange(len(nodes)), len(nodes) // 20 + 1):
        apart = nodes[some, None] - points
        length = _norm(apart)
        gradient = -(1j * K + 1 / length) * np.exp(-1j * K * length) / (4 * np.pi * length**2) * apart
        h[some] = np.cross(gradient, currents).sum(1)
    n_ds = (
        np.column_stack([-x, -y, np.full_like(x, 2 * focal_length)]) * (weight * radius / (2 * focal_length))[:, None]
    )

    total = own_pattern(directions) * np.exp(1j * K * directions @ place)[:, None]
    for sources, strengths in ((points, currents), (nodes, 2 * np.cross(n_ds, h))):
        total = total - 1j * K / (4 * np.pi) * np.exp(1j * K * directions @ sources.T) @ strengths
    cross = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}[polarization]
    return np.array([(total * polarized(directions, name).conj()).sum(1) for name in (polarization, cross)])
