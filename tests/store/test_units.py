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


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("heading", ["SNR (linear)", "SNR (Eb/N0)", "SNR per bit (dB)", "CNR (dB-Hz)"])
def test_an_unknown_snr_heading_with_spaces_is_named_and_can_be_chosen(tmp_path, caplog, heading, delimiter):
    path = written(tmp_path, f"{heading},BLER\n1,0.5\n2,0.1\n".replace(",", delimiter))
    with pytest.raises(linksim.InputError, match="no header found for the SNR") as refusal:
        linksim.load(path)
    assert repr(heading) in str(refusal.value)
    assert linksim.load(path, columns={"snr_db": 1}).curves[0].snr_db.tolist() == [1, 2]
    assert "its heading says otherwise" in caplog.text


def test_a_grants_indices_stand_for_their_counts(tmp_path):
    path = written(tmp_path, "TBS,I_Rep,I_RU,tones,SNR,BLER\n504,2,6,12,0,.5\n504,2,6,12,2,.01\n")
    (curve,) = linksim.load(path).curves
    assert (curve.repetitions, curve.settings["resource_units"], curve.facts["duration_ms"]) == (4, 8, 32)
    assert linksim.load(path, columns={"resource_units": "I_RU"}).curves[0].facts["duration_ms"] == 24
    with pytest.raises(linksim.InputError, match="index from 0 to 7"):
        linksim.load(written(tmp_path, "I_RU,SNR,BLER\n8,0,.5\n"))


def test_a_block_size_in_bytes_becomes_bits(tmp_path):
    path = written(tmp_path, "TBS,reps,SNR,BLER,height\n[bytes],[-],[dB],[%],[km]\n63,4,0,50,600\n63,4,2,1,600\n")
    (curve,) = linksim.load(path).curves
    assert (curve.tbs, curve.bler.tolist()) == (504, [0.5, 0.01])


def narrow_table(folder, bandwidth_hz):
    return written(
        folder, f"tbs,reps,bandwidth_hz,snr_db,bler\n504,4,{bandwidth_hz},0,.5\n504,4,{bandwidth_hz},2,.01\n"
    )


@pytest.mark.parametrize(("tones", "spacing_khz"), [(1, 3.75), (1, 15), (3, 15), (6, 15)])
def test_a_narrow_bandwidth_stands_for_its_tones(tmp_path, caplog, tones, spacing_khz):
    path = narrow_table(tmp_path, round(tones * spacing_khz * 1000))
    inferred = linksim.throughput(curves=path, snr_db=3, rtt_ms=20)
    assert f"read as the NPUSCH on {tones} tone(s)" in caplog.text
    stated = linksim.throughput(tbs=504, repetitions=4, tones=tones, spacing_khz=spacing_khz, rtt_ms=20)
    assert (inferred["system"], inferred["data_subframes"]) == ("nb-iot", stated["data_subframes"])
    linksim.lut(path, output=tmp_path / "t.h")
    assert f"{{0, {tones}, {round(1000 * spacing_khz)}," in (tmp_path / "t.h").read_text()


def test_another_bandwidth_gives_no_rate_without_saying_its_duration(tmp_path):
    path = narrow_table(tmp_path, 30_000)
    assert linksim.lut(path)[0]["duration_ms"] is None
    for use in (lambda: linksim.satellite_pass(path, 600), lambda: linksim.lut(path, output=tmp_path / "t.h")):
        with pytest.raises(linksim.InputError, match="how long a block lasts"):
            use()
    assert linksim.lut(narrow_table(tmp_path, 45_000), prbs=1)[0]["duration_ms"] is None
    notes = linksim.throughput(curves=narrow_table(tmp_path, 180_000), snr_db=3, rtt_ms=20)["notes"]
    assert any("1 ms a repetition" in note for note in notes)
