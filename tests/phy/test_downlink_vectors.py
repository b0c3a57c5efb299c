"""The downlink and ACK transmitters against other people's outputs and recordings."""

import numpy as np
import pytest

from linksim import phy
from linksim.phy.pusch import RV_ORDER
from tests.support import bits, complex_array, vector_cases

MODULATIONS = {2: "qpsk", 4: "16qam"}


def assert_grid(ours, theirs):
    np.testing.assert_allclose(ours, complex_array(theirs), atol=2e-5)


def carrier_of(case):
    ports, is_in_band = case.get("ports", 1), case.get("inband", False)
    return phy.Carrier(case["cell_id"], ports, ports * is_in_band, 3 * is_in_band)


def correlation(ours, received):
    x, y = ours[ours != 0], complex_array(received)[ours != 0]
    return abs(np.vdot(x, y)) / np.linalg.norm(x) / np.linalg.norm(y)


def test_convolutional_encoder():
    for case in vector_cases("conv_encoder"):
        assert np.array_equal(phy.conv_encode(bits(case["input"])), [bits(case[f"d{n}"]) for n in range(3)])


def test_convolutional_rate_matching():
    for case in vector_cases("conv_rate_matching"):
        assert np.array_equal(phy.conv_rate_match([bits(case[f"d{n}"]) for n in range(3)], case["E"]), bits(case["e"]))


def test_npdsch():
    for case in vector_cases("npdsch"):
        first = 10 * case["frame"] + case["subframes"][0]
        subframes = first + np.cumsum([0, *np.diff(case["subframes"]) % 10])
        keys = {"downlink_subframes": case["n_sf"], "rnti": case["rnti"]}
        assert_grid(phy.npdsch_grid(bits(case["tb"]), subframes, carrier_of(case), **keys)[:, 0], case["grids"])


def test_repeated_npdsch():
    for case in vector_cases("npdsch_repeated"):
        subframes = phy.valid_subframes(case["n_sf"] * case["repetitions"], case["subframes"][0])
        assert subframes.tolist() == case["subframes"]
        keys = {"downlink_subframes": case["n_sf"], "rnti": case["rnti"]}
        assert_grid(phy.npdsch_grid(bits(case["tb"]), subframes, carrier_of(case), **keys), case["grids"])


def test_npdcch():
    for case in vector_cases("npdcch"):
        subframes = phy.valid_subframes(case["repetitions"], case["subframes"][0])
        assert subframes.tolist() == case["subframes"]
        assert_grid(phy.npdcch_grid(bits(case["dci"]), subframes, carrier_of(case), rnti=case["rnti"]), case["grids"])


@pytest.mark.parametrize(("name", "ports"), [("pdsch", 1), ("pdsch_two_ports", 2)])
def test_pdsch(name, ports):
    for case in vector_cases(name):
        (grid,) = phy.pdsch_grid(
            bits(case["tb"]),
            prbs=case["n_prb"],
            modulation=MODULATIONS[case["Qm"]],
            rv_index=RV_ORDER.tolist().index(case["rv"]),
            ports=ports,
            first_subframe=case["subframe"],
            first_prb=case["prb_start"],
            cell_prbs=case["cell_n_prb"],
            **{key: case[key] for key in ("start_symbol", "rnti", "cell_id")},
        )
        assert_grid(grid, case.get("grids") or [case["grid"]])


def test_mpdcch():
    for case in vector_cases("mpdcch"):
        shape = phy.MpdcchFormat(cell_id=case["cell_id"], rnti=case["rnti"])
        keys = {"n_id": case["n_id"], "first_prb": case["prb_start"]}
        assert_grid(phy.mpdcch_grid(bits(case["dci"]), [case["subframe"]], shape, **keys)[0].sum(axis=0), case["grid"])


def test_pucch():
    for case in vector_cases("pucch_1a"):
        keys = {"resource": case["n_pucch"], "shift_spacing": case["delta_shift"], "cell_id": case["cell_id"]}
        assert_grid(phy.pucch_grid(case["ack"], case["subframes"], **keys), case["grids"])


def test_recorded_downlink():
    for case in vector_cases("recorded_downlink"):
        place = case["subframes"], carrier_of(case)
        if "dci" in case:
            grid = phy.npdcch_grid(bits(case["dci"]), *place, ncces=case["ncces"], rnti=case["rnti"])
        else:
            grid = phy.npdsch_grid(bits(case["tb"]), *place, downlink_subframes=case["n_sf"], rnti=case["rnti"])
        assert correlation(grid[:, 0], case["received"]) == pytest.approx(case["correlation"], abs=0.002)


def test_recorded_acks():
    cases = [case for case in vector_cases("recorded_uplink") if "ack" in case]
    assert cases
    for case in cases:
        keys = {key: case[key] for key in ("spacing_khz", "repetitions", "first_subframe", "rnti", "cell_id")}
        grid = phy.npusch_ack_grid(case["ack"], tone_index=case["subcarriers"][0] - 6, **keys)
        assert correlation(grid, case["received"]) == pytest.approx(case["correlation"], abs=0.002)


# The counts of TS 36.101's reference channels, and of the standard's own text, need no outside file.


@pytest.mark.parametrize(
    ("ports", "crs_ports", "elements"), [(1, 0, 160), (2, 0, 152), (1, 1, 118), (2, 2, 104), (1, 4, 108), (2, 4, 100)]
)
def test_nb_iot_data_elements(ports, crs_ports, elements):
    for cell_id in range(6):
        assert phy.Carrier(cell_id, ports, crs_ports, 3 * bool(crs_ports)).data_mask().sum() == elements


@pytest.mark.parametrize(("aggregation", "is_distributed", "coded_bits"), [(16, True, 864), (24, False, 1296)])
def test_mpdcch_reference_channels(aggregation, is_distributed, coded_bits):
    assert 2 * (phy.MpdcchFormat(aggregation, is_distributed, crs_ports=2).port_of_elements() >= 0).sum() == coded_bits


def test_small_mpdcch_candidates_nest_and_share_their_elements_between_two_ports():
    ports = [phy.MpdcchFormat(aggregation).port_of_elements() for aggregation in (2, 4, 8)]
    for smaller, larger in zip(ports, ports[1:]):
        assert np.array_equal(larger[smaller >= 0], smaller[smaller >= 0])
        assert (smaller >= 0).sum() == pytest.approx((larger >= 0).sum() / 2, rel=0.1)
        assert smaller[smaller >= 0].mean() == pytest.approx(0.5, abs=0.1)


def test_gaps_and_the_anchors_own_signals_postpone_a_transmission():
    assert phy.valid_subframes(15).tolist() == [1, 2, 3, 4, 6, 7, 8, 11, 12, 13, 14, 16, 17, 18, 19]
    paused = phy.valid_subframes(50, is_anchor=False, gap_period_ms=64, gap_fraction=0.25)
    assert paused.tolist() == [*range(16, 64), 80, 81]
