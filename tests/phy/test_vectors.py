"""The transmitter against srsRAN 4G's outputs."""

import numpy as np

from linksim import phy
from linksim.phy.turbo import qpp_parameters
from tests.support import bits, complex_array, vector_cases

DMRS_KEYS = ("cell_id", "subframe", "cyclic_shift", "cyclic_shift_dci", "delta_ss")


def streams(case):
    return np.stack([bits(case[name]) for name in ("d0", "d1", "d2")])


def dmrs_tolerance(case):
    return 2e-5 if case["n_prb"] < 3 else 2e-3  # the source's Zadoff-Chu phase is single precision


def test_crc():
    for case in vector_cases("crc"):
        attached = phy.crc_attach(bits(case["input"]), case["crc"])
        np.testing.assert_array_equal(attached, bits(case["input"] + case["parity"]))


def test_qpp_table():
    assert qpp_parameters() == {case["K"]: (case["f1"], case["f2"]) for case in vector_cases("turbo_qpp")}


def test_turbo_encoder():
    for case in vector_cases("turbo_encoder"):
        np.testing.assert_array_equal(phy.turbo_encode(bits(case["input"])), streams(case))


def test_rate_matching():
    for case in vector_cases("turbo_rate_matching"):
        np.testing.assert_array_equal(phy.rate_match(streams(case), case["E"], case["rv"]), bits(case["e"]))


def test_gold():
    for case in vector_cases("gold"):
        np.testing.assert_array_equal(phy.gold_sequence(case["c_init"], case["length"]), bits(case["c"]))


def test_dmrs():
    for case in vector_cases("pusch_dmrs"):
        dmrs = phy.pusch_dmrs(case["n_prb"], **{key: case[key] for key in DMRS_KEYS})
        np.testing.assert_allclose(dmrs, complex_array(case["dmrs"]), atol=dmrs_tolerance(case))


def test_pusch():
    for case in vector_cases("pusch"):
        options = {key: case[key] for key in (*DMRS_KEYS, "modulation", "rv", "rnti")}
        error = np.abs(phy.pusch_grid(bits(case["tb"]), prbs=case["n_prb"], **options) - complex_array(case["grid"]))
        assert np.delete(error, [3, 10], axis=0).max() < 1e-5
        assert error.max() < dmrs_tolerance(case)
