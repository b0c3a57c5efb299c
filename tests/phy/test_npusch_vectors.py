"""The NPUSCH against two other implementations, and against a commercial modem heard over the air.

The recording is Daniel Estévez's (CC BY 4.0).
"""

import numpy as np
import pytest

from linksim import phy
from tests.support import bits, complex_array, vector_cases


def grid_of(case):
    payload = np.unpackbits(np.frombuffer(bytes.fromhex(case["payload_hex"]), np.uint8))[: case["tbs"]]
    return phy.npusch_grid(payload, **case["inputs"])


def stored(case, name):
    return (np.array(case[f"{name}_real"]) + 1j * np.array(case[f"{name}_imag"])).reshape(case[f"{name}_shape"])


def test_every_tone_count_with_its_dmrs_and_rotation():
    cases = vector_cases("npusch_illysky")
    assert {case["inputs"]["tones"] for case in cases} == {1, 3, 6, 12}
    for case in cases:
        np.testing.assert_allclose(grid_of(case), stored(case, "grid"), atol=1e-3)


def test_the_data_of_twelve_tones():
    for case in vector_cases("npusch_sonica"):
        data = np.delete(grid_of(case), np.s_[3::7], axis=0)
        np.testing.assert_allclose(data, stored(case, "data"), atol=1e-3)


def correlation(case, **changes):
    keys = {name: case[name] for name in ("spacing_khz", "resource_units", "repetitions", "modulation")}
    keys |= {name: case[name] for name in ("first_subframe", "rnti", "cell_id")}
    keys |= {"tones": len(case["subcarriers"]), "tone_index": case["subcarriers"][0] - 6, "rv_index": case["rv"] // 2}
    sent, received = phy.npusch_grid(bits(case["tb"]), **keys | changes), complex_array(case["received"])
    return abs(np.vdot(sent, received)) / np.linalg.norm(sent) / np.linalg.norm(received)


def test_a_recorded_modem():
    cases = [case for case in vector_cases("recorded_uplink") if case["channel"] == "npusch_format_1"]
    assert {len(case["subcarriers"]) for case in cases} == {1, 3, 6, 12}
    for case in cases:
        assert correlation(case) == pytest.approx(case["correlation"], abs=0.002)
        assert correlation(case, rnti=case["rnti"] + 1) < 0.4  # the DMRS alone
