"""Required SNRs against those that others simulated with every setting stated: a two-sided check."""

import pytest

import linksim
from tests.support import csv_rows, shared_file

pytestmark = pytest.mark.slow

TOLERANCE_DB = 0.3
PRECISION_DB = 0.04  # at 95 %, so that a difference of 0.23 dB is 3.4 standard errors inside the tolerance


def required_snr_db(config, target_bler):
    (row,) = linksim.threshold(config, target_bler=target_bler, precision_db=PRECISION_DB, engine="cpu")
    return row["required_snr_db"]


def config_of(row):
    config = {}
    for column, value in row.items():
        section, dot, name = column.partition(".")
        if dot and value:
            config.setdefault(section, {})[name] = value
    return config


def test_the_fully_stated_rows():
    rows = [row for row in csv_rows(shared_file("published/link_results.csv")) if row["grade"] == "fully stated"]
    ours_db = [required_snr_db(config_of(row), float(row["target_bler"])) for row in rows]
    assert len(rows) >= 28
    assert ours_db == pytest.approx([float(row["their_snr_db"]) for row in rows], abs=TOLERANCE_DB)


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
def test_two_of_them_without_the_outside_files(modulation, units, their_snr_db):
    """Luján et al., IEEE Internet of Things Journal (2019), who decode with MATLAB's LTE Toolbox."""
    link = {"channel": "npusch", "tbs": 256, "tones": 1, "repetitions": 1}
    config = {
        "link": link | {"modulation": modulation, "resource_units": units},
        "channel": {"profile": "awgn", "max_cfo_hz": 0},
        "receiver": {"antennas": 1, "estimator": "ideal", "iterations": 30},
    }
    assert required_snr_db(config, 0.1) == pytest.approx(their_snr_db, abs=TOLERANCE_DB)
