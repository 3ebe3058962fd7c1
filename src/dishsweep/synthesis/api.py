"""This module holds `synthesize`, which checks a Python user's arguments and then forms the beams.

The pipeline does not come this way. Its config is checked already, so it uses `Beamformer` directly.
"""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from dishsweep.metrics.catalogue import STATUSES
from dishsweep.metrics.cells import Multibeam
from dishsweep.metrics.mask import MaskPiece
from dishsweep.metrics.window import in_view
from dishsweep.optics.basis import Basis
from dishsweep.optics.fields.directions import direction
from dishsweep.optics.power.noise import Receiver
from dishsweep.synthesis.amplifier import Amplifier, amplified
from dishsweep.synthesis.arguments import as_array, as_tuple_of, check_choice, check_instance, refuse
from dishsweep.synthesis.beams import Beam, Beamformer
from dishsweep.synthesis.hardware import Hardware
from dishsweep.synthesis.method import Method, Objective, Solution

IDEAL = Hardware()
ONE_WATT = Amplifier()


def synthesize(
    basis: Basis,
    method: Method,
    theta: ArrayLike,
    phi: ArrayLike = 0.0,
    hardware: Hardware = IDEAL,
    *,
    receiver: Receiver | None = None,
    mask: Sequence[MaskPiece] = (),
    multibeam: Multibeam | None = None,
    amplifier: Amplifier = ONE_WATT,
) -> list[Beam]:
    """Form and measure one beam for each scan direction.

    Parameters
    ----------
    basis : Basis
        The element patterns of one plane, from `compute_basis` or from a survey.
    method : Method
        The way to choose the weights, such as ``MaxGain()``.
    theta : float or array_like
        Each scan's angle from the boresight, in radians. It must be within the basis's field of view.
    phi : float or array_like, optional
        Each scan's angle from +x toward +y, in radians. It is broadcast against `theta`.
    hardware : Hardware, optional
        The quantization, failures and random errors of the beamformer. By default it is ideal.
    receiver : Receiver, optional
        The receiver's noise. It adds the noise metrics, and a method that seeks the most G/T needs it.
    mask : sequence of MaskPiece, optional
        An envelope on the gain about each scan. It adds the metric ``mask_margin_db``. Only ``Constrained`` with
        ``hold_mask=True`` keeps the beam under it.
    multibeam : Multibeam, optional
        A cell and a colour for each scan, if all the beams are on at once. It adds the metrics ``shared_eirp_dbw``,
        ``edge_gain_dbi`` and ``c_over_i_db``, and `SharedPower` needs it.
    amplifier : Amplifier, optional
        The transmitting amplifier at each port, which sets the level of every EIRP. By default it gives 1 W.

    Returns
    -------
    list of Beam
        One beam for each scan, in the flattened order of the broadcast angles. Limits that cannot be met raise no
        error: the beam's `status` reports them.

    Raises
    ------
    ValueError
        If an argument is of the wrong kind or does not suit the basis, if a scan or a cell is outside the field of
        view, or if the method returns weights that cannot be used.

    Examples
    --------
    >>> import numpy as np
    >>> from dishsweep.optics import Antenna, FeedArray, HalfAngle, Paraboloid, compute_basis, square_layout
    >>> from dishsweep.synthesis import MaxGain, synthesize
    >>> array = FeedArray(HalfAngle(6), square_layout(3, 3, 0.6))
    >>> basis = compute_basis(Antenna(Paraboloid(12, 5.4), array), field_of_view=np.radians(25))
    >>> for beam in synthesize(basis, MaxGain(), theta=np.radians([0, 3]), phi=0):
    ...     print(f"{np.degrees(beam.theta):.0f}°: {beam.metrics['gain_dbi']:.1f} dBi")
    0°: 30.5 dBi
    3°: 30.0 dBi
    """
    check_instance("basis", basis, Basis, "compute_basis(...) returns")
    check_instance("method", method, Method, "MaxGain(), with its parentheses")
    check_choice("method.objective", method.objective, get_args(Objective))
    check_instance("hardware", hardware, Hardware, "Hardware(phase_bits=6)")
    check_instance("amplifier", amplifier, Amplifier, "Amplifier(power=4)")
    if receiver is not None:
        check_instance("receiver", receiver, Receiver, "Receiver(30)")
    pieces = as_tuple_of("mask", mask, MaskPiece)
    thetas, phis = _scans(basis, theta, phi)
    if multibeam is not None:
        _check_multibeam(basis, multibeam, thetas * np.exp(1j * phis))

    if hardware.hold_share is not None and not method.has_limits:
        refuse("hold_share", hardware.hold_share, f"None, because this {type(method).__name__} has no limits to hold")

    beamformer = Beamformer.of(basis, hardware, receiver, pieces, multibeam)
    method.check_use(beamformer.space, direction(thetas, phis), hardware)
    solutions = beamformer.solve(method, thetas, phis)
    for solution in solutions:
        _check_usable(method, solution)
    beams = beamformer.finish(method, thetas, phis, solutions)
    return amplified(beams, amplifier)


def _scans(basis: Basis, theta: ArrayLike, phi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return θ and φ as flat arrays (n,) of the same length. Refuse a scan that is outside the field of view."""
    thetas = _finite_angles("theta", theta)
    phis = _finite_angles("phi", phi)
    try:
        thetas, phis = np.broadcast_arrays(thetas, phis)
    except ValueError:
        refuse("the shape of phi", phis.shape, f"one that broadcasts against theta's, which is {thetas.shape}")
    thetas = thetas.flatten()
    phis = phis.flatten()
    # An angle such as 6, meant in degrees, is almost a full turn and would point into the field of view again.
    outside = (np.abs(thetas) > np.pi) | ~in_view(basis.grid, direction(thetas, phis))
    if outside.any():
        view = basis.grid.field_of_view
        allowed = f"an angle in radians (not degrees), within the basis's field of view of {view:.4g}"
        refuse("theta", thetas[outside][0], allowed)
    return thetas, phis


def _finite_angles(name: str, given: ArrayLike) -> np.ndarray:
    """Return one angle or many as an array of floats."""
    allowed = "a finite angle in radians, or an array of them"
    angles = as_array(name, given, float, allowed)
    if not np.isfinite(angles).all():
        refuse(name, given, allowed)
    return angles


def _check_multibeam(basis: Basis, multibeam: Multibeam, centres: np.ndarray) -> None:
    """Refuse cells that do not match the scans or that leave the field of view. `centres` (n,) is θ·exp(jφ)."""
    check_instance("multibeam", multibeam, Multibeam, "Multibeam(cells, colours)")
    for name, entries in (
        ("cells", multibeam.cells),
        ("colours", multibeam.colours),
        ("relative_db", multibeam.levels),
    ):
        if len(entries) != len(centres):
            refuse(f"the length of multibeam.{name}", len(entries), f"{len(centres)}: one entry for each scan")
    view = basis.grid.field_of_view
    for index, (centre, cell) in enumerate(zip(centres, multibeam.cells, strict=True)):
        farthest = np.abs(centre + cell).max()
        if farthest > view:
            raise ValueError(
                f"multibeam.cells[{index}] reaches {farthest:.4g} radians from the boresight, but it must stay within "
                f"the basis's field of view of {view:.4g} radians"
            )


def _check_usable(method: Method, solution: Solution) -> None:
    """Refuse weights that form no beam, and a solution that has no weights and does not say why."""
    name = f"{type(method).__name__}.solve"
    if solution.weights is None:
        reasons = tuple(status for status in STATUSES if status != "ok")
        check_choice(f"the status that {name} gave with no weights", solution.status, reasons)
    elif not (np.isfinite(solution.weights).all() and solution.weights.any()):
        refuse(f"the array of weights from {name}", solution.weights, "finite and not all zero")
