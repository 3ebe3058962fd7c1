"""Touchstone files as solvers really write them."""

import numpy as np
import pytest
from support.networks import cells, for_ports

from dishsweep import DishsweepError, read_touchstone
from dishsweep.formats import touchstone

TRUE = np.array([[0.1 + 0.2j, 0.3j, 0.05], [0.3j, 0.25 - 0.1j, -0.2], [0.05, -0.2, 0.1j]])
OHMS = 50 * (np.eye(3) + TRUE) @ np.linalg.inv(np.eye(3) - TRUE)
COMPLEX = np.array([20 + 30j, 50, 70 - 10j])


def power_waves(impedances):
    """Kurokawa's S for complex impedances, from the network's Z."""
    roots = np.diag(np.sqrt(impedances.real))
    ratio = (OHMS - np.diag(impedances.conj())) @ np.linalg.inv(OHMS + np.diag(impedances))
    return np.linalg.inv(roots) @ ratio @ roots


def hfss(gigahertz, matrix, ohms):
    """One frequency, with the comments that HFSS puts after it."""
    return f"{gigahertz} {cells(matrix)}\n! Gamma ! 0 1 0 1 0 1\n! Port Impedance{cells(ohms + np.zeros(3))}\n"


AT_60 = for_ports(TRUE, 60)
FORMS = {
    "a remark": f"! Port impedance: 50 ohm\n! Gamma is not given\n# GHz S RI R 50\n10 {cells(TRUE)}\n",
    "a short remark": f"# GHz S RI R 50\n! Port Impedance 50\n! Port[7] = spare\n10 {cells(TRUE)}\n",
    "R as a complex number": f"# GHz S RI R (50+0j)\n10 {cells(TRUE)}\n",
    "a complex R": f"# GHz S RI R (20+30j)\n10 {cells(power_waves(np.full(3, 20 + 30j)))}\n",
    "an R for each port": f"# GHz S RI R 30 50 100\n10 {cells(for_ports(TRUE, [30, 50, 100]))}\n",
    "complex impedances in comments": "! S-parameter uses the power definition\n# GHz S RI R\n"
    + hfss(10, power_waves(COMPLEX), COMPLEX),
    "Z in ohms with comments": "# GHz Z RI R 1\n" + hfss(10, OHMS, 50),
    "Z over 25 Ω with comments": "# GHz Z RI R 25\n" + hfss(5, OHMS, 400j) + hfss(10, OHMS / 25, 75),
    "below cutoff": "# GHz S RI\n" + hfss(8, np.eye(3), 400j) + hfss(9, AT_60, 60) + hfss(11, AT_60, 60),
    "not numbers elsewhere": f"# GHz S RI\n0 {'nan ' * 18}\n10 {cells(TRUE)}\n10.1 {'-1.#IND00 ' * 18}\n",
    "active elsewhere": f"# GHz S RI\n9 {cells(50 * TRUE)}\n10 {cells(TRUE)}\n",
    "two sweeps that share an end": "# GHz S RI\n" + "".join(f"{f} {cells(TRUE)}\n" for f in (9, 9.5, 9.5, 11)),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_network_in_every_form(tmp_path, form):
    (tmp_path / "a.s3p").write_text(FORMS[form])
    np.testing.assert_allclose(read_touchstone(tmp_path / "a.s3p", "10 GHz"), TRUE, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# GHz S RI\n" + hfss(9, np.eye(3), 400j) + hfss(11, AT_60, 60), "at 9 GHz, which is needed, .* cutoff"),
        (f"# GHz S RI\n10 {cells(TRUE)}\n10 {cells(2 * TRUE)}\n", "at 10 GHz, which is needed"),
        (f"# GHz S RI R 30 50\n10 {cells(TRUE)}\n", "has 2 impedances for 3 ports"),
        (f"# GHz S RI 50\n10 {cells(TRUE)}\n", "its option line has '50'"),
        (f"# GHz S RI\n9 {cells(AT_60)}\n" + hfss(10, AT_60, 60), "do not give each port at each frequency"),
    ],
    ids=range(5),
)
def test_a_fault_at_a_needed_frequency_is_refused(tmp_path, text, cause):
    (tmp_path / "a.s3p").write_text(text)
    with pytest.raises(DishsweepError, match=f"a.s3p: .*{cause}"):
        read_touchstone(tmp_path / "a.s3p", "10 GHz")


def test_an_old_survey_keeps_its_reading_of_z(tmp_path):
    (tmp_path / "a.s3p").write_text(FORMS["Z in ohms with comments"])
    network = touchstone.read_touchstone(tmp_path / "a.s3p", z_scaled_by_comments=True)
    np.testing.assert_allclose(network.at(10e9), (OHMS - np.eye(3)) @ np.linalg.inv(OHMS + np.eye(3)), atol=1e-7)


def test_a_damaged_file_is_read_or_refused(tmp_path):
    random = np.random.default_rng(0)
    for text in FORMS.values():
        for _ in range(10):
            start = random.integers(len(text))
            insertion = random.choice(["", "\n", "!", "#", " nan ", "1e999", "-", " 0 "])
            (tmp_path / "a.s3p").write_text(text[:start] + insertion + text[start + random.integers(12) :])
            try:
                network = touchstone.read_touchstone(tmp_path / "a.s3p")
            except DishsweepError:
                continue
            assert network.scattering.shape[1:] == (3, 3)
