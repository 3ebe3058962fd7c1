"""Physical optics written out again, sharing no code with the package: polar nodes, spherical unit vectors."""

import numpy as np

K = 2 * np.pi
JONES = {"x": (1, 0), "y": (0, 1), "rhcp": (0.5**0.5, -1j * 0.5**0.5), "lhcp": (0.5**0.5, 1j * 0.5**0.5)}
CO_AND_CROSS = {"x": "x y", "y": "y x", "rhcp": "lhcp rhcp", "lhcp": "rhcp lhcp"}


def unit(theta, phi):
    theta, phi = np.broadcast_arrays(theta, phi)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def polarized(directions, polarization, e_plane=1.0, h_plane=1.0):
    """(px cosφ + py sinφ) θ̂ + (py cosφ - px sinφ) φ̂, with a level for each term."""
    x, y, z = np.moveaxis(directions, -1, 0)
    theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    px, py = JONES[polarization]
    one, two = e_plane * (px * np.cos(phi) + py * np.sin(phi)), h_plane * (py * np.cos(phi) - px * np.sin(phi))
    return one[..., None] * unit(theta + np.pi / 2, phi) + two[..., None] * unit(np.pi / 2, phi + np.pi / 2)


def half_angle(exponent):
    return lambda cosine: 2 * [np.sqrt(exponent + 1) * ((1 + cosine) / 2).clip(0) ** (exponent / 2)]


def cosine_planes(qe, qh):
    peak = np.sqrt(4 / (1 / (2 * qe + 1) + 1 / (2 * qh + 1)))
    return lambda cosine: [peak * cosine.clip(0) ** q for q in (qe, qh)]


def fringe(directions, points, normal, steps, place, pattern):
    """Michaeli's electric and magnetic currents, in his own angles and with his poles left in: the field (P, 3)."""
    t = np.column_stack([steps.real, steps.imag, -normal[:, 0] * steps.real - normal[:, 1] * steps.imag])
    length, distance = np.linalg.norm(t, axis=1), np.linalg.norm(points - place, axis=1)[:, None]
    t, n, ray = t / length[:, None], normal / np.linalg.norm(normal, axis=1)[:, None], (points - place) / distance
    e, inward = pattern(ray) * np.exp(-1j * K * distance) / distance, np.cross(n, t)
    e_t, h_t = (e * t).sum(1), (np.cross(ray, e) * t).sum(1)
    b0, p0 = np.arccos((ray * t).sum(1)), np.arctan2(-(ray * n).sum(1), -(ray * inward).sum(1))
    sin0, cot0, half = np.sin(b0), 1 / np.tan(b0), 2**0.5 * np.cos(p0 / 2)
    fields = []
    for some in np.array_split(directions, len(directions) // 500 + 1):
        cos, along, up = some @ t.T, some @ inward.T, some @ n.T
        mu = (sin0 * along + cos * np.cos(b0) - np.cos(b0) ** 2) / sin0**2
        pole, root, lean = np.cos(p0) + mu, np.sqrt(1 - mu), cos * along / (1 - cos**2)
        electric = e_t * 2**0.5 * np.sin(p0 / 2) * (root - half) / sin0
        electric = electric + h_t * (cot0 * np.cos(p0) + lean + half * (mu * cot0 - lean) / root)
        magnetic = h_t * up / (1 - cos**2) * (1 - half / root)
        wave = np.exp(1j * K * some @ points.T) * (length / (2 * np.pi * sin0)) / pole
        fields.append((electric * wave) @ t - np.cross(some, (magnetic * wave) @ t))
    return np.vstack(fields)


def field(
    directions,
    positions,
    weights=None,
    *,
    diameter=24,
    focal_length=6 * 3**0.5,
    offset=0.0,
    defocus=0.0,
    planes=None,
    polarization="y",
    rings=28,
    inner=0.0,
    sources=None,
    edge_diffraction=False,
    rim="circle",
    width_y=None,
    bend=None,
):
    """(co, cross) toward directions (P, 3): (N, 2, P) for the elements, or (2, P) for the weights.

    `sources` are short dipoles along x in place of the elements: places (M, 3) in the feed's frame, and moments (M, N).
    `bend` gives the distortion at (x, y), counted from the rim's centre, and takes complex numbers.
    `defocus` is one distance, or one for each position.
    """
    planes = planes or half_angle(6)
    nodes, node_weights = np.polynomial.legendre.leggauss(rings)
    width, angle = diameter / 2 - inner, 2 * np.pi * (np.arange(3 * rings) + 0.3) / (3 * rings)
    rho = inner + width * (nodes[:, None] + 1) / 2
    area = np.repeat(node_weights * rho[:, 0] * width / 2 * 2 * np.pi / len(angle), len(angle))
    a, b = diameter / 2, (width_y or diameter) / 2
    x, y, area = (rho * np.cos(angle)).ravel(), (b / a * rho * np.sin(angle)).ravel(), area * b / a
    outline = a * np.cos(angle) + 1j * b * np.sin(angle)
    steps = 2 * np.pi / len(angle) * (1j * b * np.cos(angle) - a * np.sin(angle))
    if rim == "rectangle":
        t, w = np.polynomial.legendre.leggauss(2 * rings)
        x, y, area = np.repeat(a * t, len(t)), np.tile(b * t, len(t)), a * b * np.outer(w, w).ravel()
        outline = np.concatenate([a + 1j * b * t, a * t + 1j * b, -a + 1j * b * t, a * t - 1j * b])
        steps = np.concatenate([1j * b * w, -a * w, -1j * b * w, a * w])

    def laid(x, y):
        def z(x, y):
            return ((x + offset) ** 2 + y**2) / (4 * focal_length) + (bend(x, y) if bend else 0)

        slopes = z(x + 1e-20j, y).imag * 1e20, z(x, y + 1e-20j).imag * 1e20
        return np.column_stack([x + offset, y, z(x, y)]), np.column_stack([-slopes[0], -slopes[1], np.ones_like(x)])

    (points, normal), edge = laid(x, y), laid(outline.real, outline.imag)

    focus = np.array([0, 0, focal_length])
    axis = np.array([offset, 0, offset**2 / (4 * focal_length)]) - focus
    axis /= np.linalg.norm(axis)
    frame = np.array([np.cross([0, -1, 0], axis), [0, -1, 0], axis])

    def pattern(outward):
        local = outward @ frame.T
        return polarized(local, polarization, *planes(local[:, 2])) @ frame

    currents, own = [], []
    for (px, py), shift in zip(positions, np.broadcast_to(defocus, len(positions)), strict=True):
        place = focus + shift * axis + px * frame[0] + [0, py, 0]
        distance = np.linalg.norm(points - place, axis=1)[:, None]
        outward = (points - place) / distance
        h = np.cross(outward, pattern(outward)) * np.exp(-1j * K * distance) / distance
        currents.append(2 * np.cross(normal, h) * area[:, None])
        own.append(pattern(directions) * np.exp(1j * K * directions @ place)[:, None])
        if edge_diffraction:
            own[-1] = own[-1] + fringe(directions, *edge, steps, place, pattern)
    if sources is not None:
        places, moments = focus + defocus * axis + sources[0] @ frame, sources[1]
        apart = points[:, None] - places
        distance = np.linalg.norm(apart, axis=-1)[..., None]
        h = np.cross(apart, frame[0]) * (1 + 1 / (1j * K * distance)) * np.exp(-1j * K * distance) / distance**2
        currents = 2 * np.cross(normal, np.tensordot(moments, h, (0, 1))) * area[:, None]
        own = (np.exp(1j * K * directions @ places.T) @ moments).T[..., None] * frame[0]
    currents, total = np.array(currents), np.array(own)
    if weights is not None:
        currents, total = (np.tensordot(weights, part, 1)[None] for part in (currents, total))
    for some in np.array_split(np.arange(len(directions)), len(directions) // 1000 + 1):
        waves = np.exp(1j * (K * directions[some] @ points.T))
        total[:, some] += -1j * K / (4 * np.pi) * np.tensordot(waves, currents, (1, 1)).swapaxes(0, 1)
    parts = [(total * polarized(directions, name).conj()).sum(-1) for name in CO_AND_CROSS[polarization].split()]
    return np.stack(parts, 1) if weights is None else np.concatenate(parts)


def error_db(ours, theirs):
    return 20 * np.log10(np.abs(ours - theirs).max() / np.abs(theirs).max() + 1e-30)
