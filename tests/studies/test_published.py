"""Required SNRs against those that others simulated with every setting stated: a two-sided check.

MATLAB's and srsRAN's turbo decoders do not scale their extrinsic values, so linksim meets them with a scale of 1.
Each search has the default seed. A precision is half the width of its 95 % interval, or about two standard errors.
"""

import numpy as np
import pytest

import linksim
from tests.support import csv_rows, shared_file

pytestmark = pytest.mark.slow

MATLAB_TOLERANCE_DB = 0.1
MATLAB_PRECISION_DB = 0.02  # the tolerance is ten standard errors
SCALED_TOLERANCE_DB = 0.3  # for the default decoder, which is the better one
SRSRAN_TOLERANCE_DB = 0.25
SRSRAN_PRECISION_DB = 0.03  # the tolerance is sixteen standard errors
CUSTOM_PRECISION_DB = 0.08  # the tolerance is six standard errors; only the slow engine runs a custom estimator

# These comparisons give both receivers the same channel knowledge, weighting and decoding algorithm. The NPDSCH's rows
# with srsRAN's own Viterbi decoder do not: it needs up to 0.24 dB more than a floating-point one on the same soft bits.
TURBO_COMPARISONS = ("true channel", "mean of pilots")
LIKE_FOR_LIKE = {
    "pusch": TURBO_COMPARISONS,
    "pdsch": TURBO_COMPARISONS,
    "npdsch": ("true channel, float Viterbi", "mean of pilots, float Viterbi"),
}


def required_snr_db(config, target_bler, precision_db, engine="cpu", estimator=None):
    (row,) = linksim.threshold(
        config, target_bler=target_bler, precision_db=precision_db, engine=engine, estimator=estimator
    )
    assert row["status"] == "reached"  # and so to the precision asked
    return row["required_snr_db"]


def config_of(row):
    config = {}
    for column, value in row.items():
        section, dot, name = column.partition(".")
        if dot and value:
            config.setdefault(section, {})[name] = value
    return config


def difference_db(row, extrinsic_scale, precision_db, **options):
    """The SNR that linksim needs for a row's settings, less the SNR that the row gives."""
    config = config_of(row | {"receiver.extrinsic_scale": extrinsic_scale})
    return required_snr_db(config, float(row["target_bler"]), precision_db, **options) - float(row["their_snr_db"])


def matlab_rows():
    rows = [row for row in csv_rows(shared_file("published/link_results.csv")) if row["grade"] == "fully stated"]
    assert [row["receiver.iterations"] for row in rows] == ["30"] * 29
    return rows


def srsran_rows():
    rows = [row for row in csv_rows(shared_file("published/peer_results.csv")) if row["source"] == "srsRAN 4G"]
    assert all(row["transmission"] == row["link.max_transmissions"] for row in rows)  # a search goes by the last
    return rows


def srsran_uplink_estimate(pilots, grid):
    """Each data symbol takes its own slot's pilots, averaged over three neighbouring subcarriers.

    At both edges, srsRAN's extrapolation amounts to weights of -1/3 and 4/3 on the outermost two, the lower first.
    """
    subcarriers = len(grid.subcarrier_hz)
    weights = sum(np.eye(subcarriers, k=offset) for offset in (-1, 0, 1)) / 3
    weights[0, :2] = weights[-1, -2:] = -1 / 3, 4 / 3
    own_slot = np.abs(grid.data_ms[:, None] - grid.pilot_ms).argmin(axis=1)
    return (np.asarray(pilots) @ weights.T.astype(np.complex64))[:, :, own_slot]


def test_unscaled_decoding_meets_matlabs_points():
    differences_db = [difference_db(row, 1, MATLAB_PRECISION_DB) for row in matlab_rows()]
    assert differences_db == pytest.approx([0] * 29, abs=MATLAB_TOLERANCE_DB)


def test_the_default_scale_gains_a_little_on_matlabs_points():
    differences_db = [difference_db(row, 0.75, MATLAB_PRECISION_DB) for row in matlab_rows()]
    assert differences_db == pytest.approx([0] * 29, abs=SCALED_TOLERANCE_DB)
    assert np.mean(differences_db) < -MATLAB_TOLERANCE_DB


@pytest.mark.parametrize(("channel", "count"), [("pusch", 13), ("pdsch", 4), ("npdsch", 6)])
def test_srsrans_like_for_like_rows(channel, count):
    differences_db = {
        (row["case"], row["comparison"]): difference_db(row, 1, SRSRAN_PRECISION_DB)
        for row in srsran_rows()
        if row["link.channel"] == channel and row["comparison"] in LIKE_FOR_LIKE[channel]
    }
    assert len(differences_db) == count
    assert differences_db == pytest.approx(dict.fromkeys(differences_db, 0), abs=SRSRAN_TOLERANCE_DB)


@pytest.mark.thorough
@pytest.mark.parametrize("case", ["U0", "U1", "U2", "U7"])
def test_srsrans_estimator_on_both_sides(case):
    (row,) = [row for row in srsran_rows() if row["case"] == case and row["receiver.estimator"] == "custom:srsran"]
    estimator = linksim.CustomEstimator("srsran", srsran_uplink_estimate)
    found_db = difference_db(row, 1, CUSTOM_PRECISION_DB, engine="tensorflow", estimator=estimator)
    assert found_db == pytest.approx(0, abs=SRSRAN_TOLERANCE_DB)


def test_the_npdsch_rows_that_state_their_channel():
    rows = [row for row in csv_rows(shared_file("published/link_results.csv")) if "S4-260256" in row["source"]]
    rows = [row for row in rows if row["link.channel"] == "npdsch"]
    assert len(rows) >= 4
    for row in rows:
        config = config_of(row | {"link.downlink_subframes": row["downlink_subframes"]})
        config["receiver"] |= {"estimator": "lmmse", "window_subframes": 16}
        (ours,) = linksim.threshold(config, target_bler=float(row["target_bler"]), precision_db=0.2, engine="cpu")
        assert ours["required_snr_db"] == pytest.approx(float(row["their_snr_db"]), abs=1)


@pytest.mark.parametrize(("modulation", "units", "their_snr_db"), [("bpsk", 10, -4.40), ("qpsk", 2, 4.46)])
def test_two_of_matlabs_points_without_the_outside_files(modulation, units, their_snr_db):
    """Luján et al., IEEE Internet of Things Journal (2019), who decode with MATLAB's LTE Toolbox."""
    link = {"channel": "npusch", "tbs": 256, "tones": 1, "repetitions": 1}
    config = {
        "link": link | {"modulation": modulation, "resource_units": units},
        "channel": {"profile": "awgn", "max_cfo_hz": 0},
        "receiver": {"antennas": 1, "estimator": "ideal", "iterations": 30, "extrinsic_scale": 1},
    }
    assert required_snr_db(config, 0.1, MATLAB_PRECISION_DB) == pytest.approx(their_snr_db, abs=MATLAB_TOLERANCE_DB)
