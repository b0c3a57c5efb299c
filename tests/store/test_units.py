"""Units, scales and indices that a table states are applied, never dropped."""

import pytest

import linksim
from tests.tables import written


@pytest.mark.parametrize(
    ("head", "first_bler"),
    [
        ("SNR,BLER [x10^-2]", 0.009),
        ("SNR,BLER (x1e-3)", 0.0009),
        ("SNR,BLER (\u00d710\u207b\u00b3)", 0.0009),
        ("SNR,BLER x 10^3", 0.0009),
        ("SNR,BLER (\u2030)", 0.0009),
        ("SNR,BLER_ideal [1e-4]", 0.00009),
        ("SNR,4 reps (x1e-3)", 0.0009),
        (",BLER (%)\nSNR (dB),4 reps", 0.009),
        ("BLER in percent against SNR\n\nSNR,BLER", 0.009),
    ],
)
def test_a_scale_is_applied_and_announced(tmp_path, caplog, head, first_bler):
    assert linksim.load(written(tmp_path, f"{head}\n0,0.9\n1,0.5\n")).curves[0].bler[0] == first_bler
    assert "a BLER written as 1 is read as" in caplog.text


@pytest.mark.parametrize("head", ["Target BLER 10%\nSNR,BLER", "SNR,x10", "BLER (%)\nSNR,BLER (%)"])
def test_what_only_looks_like_a_scale_changes_nothing(tmp_path, head):
    value = 90 if head.endswith("(%)") else 0.9
    assert linksim.load(written(tmp_path, f"{head}\n0,{value}\n")).curves[0].bler[0] == 0.9


def test_matlabs_common_factor_is_applied(tmp_path):
    text = "ans =\n\n   1.0e+02 *\n\n   -0.0200    0.0090\n         0    0.0030\n    0.0200    0.0001\n"
    (curve,) = linksim.load(written(tmp_path, text)).curves
    assert (curve.snr_db.tolist(), curve.bler.tolist()) == ([-2, 0, 2], [0.9, 0.3, 0.01])
