"""A far field written in each outside format, by code that shares nothing with the readers."""

import numpy as np

from support import witness

STEP = 5


def analytic(polarization="y", planes=None, centre=(0, 0, 0)):
    """The Cartesian field toward directions (..., 3) of an element at `centre`, in wavelengths."""
    planes = planes or witness.half_angle(6)
    return lambda r: witness.polarized(r, polarization, *planes(r[..., 2])) * np.exp(2j * np.pi * r @ centre)[..., None]


def spherical(field, theta, phi):
    t, p = np.radians(np.broadcast_arrays(theta, phi))
    e = field(witness.unit(t, p))
    return (e * witness.unit(t + np.pi / 2, p)).sum(-1), (e * witness.unit(np.pi / 2, p + np.pi / 2)).sum(-1)


def ludwig(field, theta, phi):
    one, two = spherical(field, theta, phi)
    c, s = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    return one * c - two * s, one * s + two * c


def _rows(*columns):
    parts = [part for c in np.broadcast_arrays(*columns) for part in ([c.real, c.imag] if np.iscomplexobj(c) else [c])]
    return "".join(
        " ".join(f"{value:.8e}" for value in row) + "\n" for row in zip(*(p.ravel() for p in parts), strict=True)
    )


def _mesh(theta_end=180, phi=(0, 360)):
    """θ runs fastest."""
    return np.meshgrid(np.arange(0.0, theta_end + 1, STEP), np.arange(phi[0], phi[1] + 1.0, STEP))


def cut(field, basis=1, theta=(0, 180), phis=range(0, 361, 10), scale=1.0):
    angles, text = np.arange(theta[0], theta[1] + 1.0, STEP), ""
    for phi in phis:
        one, two = (spherical if basis == 1 else ludwig)(field, angles, phi)
        if basis == 2:
            one, two = (one + 1j * two) / 2**0.5, (one - 1j * two) / 2**0.5
        text += f"a cut\n{theta[0]} {STEP} {len(angles)} {phi} {basis} 1 2\n" + _rows(
            scale * one + 0j, scale * two + 0j
        )
    return text


def ffs(fields):
    """`fields` maps frequencies to fields."""
    text = f"// CST\n3.0\n\n// type\nFarfield\n{len(fields)}\n0 0 0\n0 0 1\n1 0 0\n"
    text += "".join(f"0.5\n0.5\n0.5\n{frequency:e}\n\n" for frequency in fields)
    theta, phi = _mesh()
    for field in fields.values():
        volts = [(376.73 / (4 * np.pi)) ** 0.5 * part + 0j for part in spherical(field, theta, phi)]
        text += f"// counts\n{len(phi)} {theta.shape[1]}\n// rows\n" + _rows(phi, theta, *volts)
    return text


def ffd(field, frequency=12e9, scale=7.0):
    theta, phi = (angles.T for angles in _mesh(phi=(-180, 180)))
    header = f"0 180 {len(theta)}\n-180 180 {theta.shape[1]}\n" + f"Frequencies 1\nFrequency {frequency}\n" * bool(
        frequency
    )
    return header + _rows(*(scale * part + 0j for part in spherical(field, theta, phi)))


def ffe(field, frequency=12e9, theta_end=180):
    theta, phi = _mesh(theta_end)
    one, two = spherical(field, theta, phi)
    total = 10 * np.log10(np.abs(one) ** 2 + np.abs(two) ** 2 + 1e-100)
    return (
        f"##File Type: Far field\n** a comment\n#Frequency: {frequency:E}\n#No. of Theta Samples: {theta.shape[1]}\n"
        f"#No. of Phi Samples: {len(phi)}\n"
        '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)""Directivity(Total)"\n'
    ) + _rows(theta, phi, 3 * one + 0j, 3 * two + 0j, total)


def cst_text(field, basis="spherical", unit="dBi"):
    first, second = _mesh(phi=(-180, 175))
    angles = "Theta [deg.]  Phi   [deg.]"
    if basis == "azel":
        angles, first = "Elev. [deg.]  Azim. [deg.]", first - 90
        el, az = np.radians([first, second])
        e = field(np.stack([np.cos(el) * np.sin(az), np.sin(el), np.cos(el) * np.cos(az)], -1))
        up = np.stack([-np.sin(el) * np.sin(az), np.cos(el), -np.sin(el) * np.cos(az)], -1)
        parts = {"Azimu": e[..., 0] * np.cos(az) - e[..., 2] * np.sin(az), "Eleva": (e * up).sum(-1)}
    else:
        one, two = (ludwig if "ludwig" in basis else spherical)(field, first, second)
        parts = dict(zip(("Horiz", "Verti") if basis == "ludwig" else ("Theta", "Phi  "), (one, two), strict=True))
        if "circular" in basis:
            parts = {"Left ": (one - 1j * two) / 2**0.5, "Right": (one + 1j * two) / 2**0.5}
    level = {"dBi": lambda a: 20 * np.log10(a + 1e-30), "": np.square, "V/m": lambda a: 5 * a}[unit]
    header = f"{angles}  Abs({'E   ' if unit == 'V/m' else 'Dir.'})[{unit:6}]"
    columns = [first, second, level(np.linalg.norm(list(parts.values()), axis=0))]
    for name, values in parts.items():
        header += f"  Abs({name})[{unit:6}]  Phase({name})[deg.]"
        columns += [level(np.abs(values)), np.degrees(np.angle(values)) % 360]
    return f"{header}\n{'-' * 80}\n{_rows(*columns)}"


def table(field, form="hfss"):
    theta, phi = _mesh()
    one, two = (part + 0j for part in spherical(field, theta, phi))
    level, phase = [20 * np.log10(abs(part) + 1e-15) for part in (one, two)], np.angle([one, two])
    if form == "hfss":
        names = "Freq [GHz],Theta [deg],Phi [deg],re(rETheta) [mV],im(rETheta) [mV],re(rEPhi) [V],im(rEPhi) [V]"
        return (
            ",".join(f'"{name}"' for name in names.split(","))
            + "\n"
            + _rows(12.0, theta, phi, 1e3 * one, two).replace(" ", ",")
        )
    if form == "polar":
        names = "Phi [rad];Theta [rad];mag(rEPhi) [V];ang_rad(rEPhi) [rad];dB(rETheta) [];ang_deg(rETheta) [deg]\n"
        rows = _rows(np.radians(phi), np.radians(theta), abs(two), phase[1], level[0], np.degrees(phase[0]))
        return names + rows.replace(" ", ";").replace(".", ",")
    if form == "wide":
        parts = ("re(rETheta)", "im(rETheta)", "re(rEPhi)", "im(rEPhi)")
        names = [f"{part} [V] - Freq='12GHz' Phi='{angle:g}deg'" for angle in phi[:, 0] for part in parts]
        rows = _rows(theta[0], *(part for pair in zip(one, two, strict=True) for part in pair))
        return ",".join(f'"{name}"' for name in ["Theta [deg]", *names]) + "\n" + rows.replace(" ", ",")
    if form == "chamber":
        names = "Range 2\nθ (deg)\tφ (deg)\tEθ Amp (dB)\tEθ Phase (deg)\tEφ Amp (dB)\tEφ Phase (deg)\n"
        return names + _rows(theta, phi, level[0], np.degrees(phase[0]), level[1], np.degrees(phase[1])).replace(
            " ", "\t"
        )
    if form == "scattered":
        theta, phi = np.degrees(np.arccos(np.linspace(-1, 1, 500))), 137.5078 * np.arange(500) % 360
    names = "  f (GHz),  exc,  theta (deg.),  phi (deg.)," + ",".join(
        f"  r*Re{{E_{a}}} (V),  r*Im{{E_{a}}} (V)" for a in "xyz"
    )
    vectors = np.moveaxis(field(witness.unit(*np.radians([theta, phi]))) + 0j, -1, 0)
    return names + "\n" + _rows(12.0, 1.0, theta, phi, *vectors).replace(" ", ",  ")
