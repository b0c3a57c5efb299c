"""What is read from a curve where its points say little."""

import logging

import numpy as np
import pytest

import linksim
from linksim import Curve, Point
from linksim.analysis.intervals import binomial_interval
from linksim.analysis.retransmissions import failure_bound
from linksim.store.ledger import Threshold
from tests.tables import results_of

FAILURES = {-12: (397, 183, 60), -10: (306, 79, 8), -8: (162, 15, 0), -6: (86, 2, 0), -2: (6, 0, 0), 0: (2, 0, 0)}
LINK = {"snr_db": -0.2, "rtt_ms": 20}


def harq_curve(blocks=600):
    points = (
        Point(snr_db, after[-1] / blocks, *binomial_interval(after[-1], blocks), blocks, after[-1], blers)
        for snr_db, after in FAILURES.items()
        if (blers := tuple(count / blocks for count in after))
    )
    return Curve({"tbs": 144, "repetitions": 8}, tuple(points))


def test_a_retransmission_that_never_failed_is_not_taken_to_fail():
    curves = results_of(harq_curve())
    with_harq, without = (linksim.goodput(curves=curves, max_transmissions=most, **LINK) for most in (3, 1))
    assert with_harq["residual_loss"] < without["residual_loss"] / 10
    assert with_harq["goodput_kbps"] == pytest.approx(without["goodput_kbps"], rel=2e-3)
    assert (with_harq["residual_loss_is_bound"], without["residual_loss_is_bound"]) == (True, False)
    assert [any("retransmissions" in note for note in run["notes"]) for run in (with_harq, without)] == [True, False]


def test_the_bound_lies_above_every_rate_seen_from_there_on():
    for snr_db in FAILURES:
        for number in (2, 3):
            later = [after for at_db, after in FAILURES.items() if at_db >= snr_db and after[number - 2]]
            seen = max((after[number - 1] / after[number - 2] for after in later), default=0)
            assert seen < failure_bound(harq_curve(), number, snr_db) <= 1


def test_harq_curves_say_which_transmission_is_meant(caplog):
    with caplog.at_level(logging.INFO, "linksim"):
        linksim.lut(results_of(harq_curve()), after_transmission=3)
    assert "all 3 transmissions" in caplog.text
    with pytest.raises(linksim.InputError, match="in its first transmission"):
        linksim.goodput(curves=results_of(harq_curve()), snr_db=-11, rtt_ms=20)


@pytest.mark.parametrize("crossing_db", [-2.2, -1.77, -1.2])
def test_a_searched_curve_meets_its_target_wherever_it_is_chosen(crossing_db):
    blers = {-3.86: 0.2, -1.8: 0.112, -1.5: 0.074, -0.5: 0.078, 1.07: 0.03}
    points = tuple(Point(snr_db, bler, blocks=1000, is_searched=True) for snr_db, bler in blers.items())
    found = Threshold("", "plain", 0.1, crossing_db, crossing_db - 0.3, crossing_db + 0.3, 5000, "reached")
    curves = results_of(Curve({"tbs": 144, "repetitions": 4}, points, thresholds={0.1: found}))
    snrs_db = crossing_db + np.array([0.001, 0.02, 0.3, 1, 2])
    read = [linksim.lut(curves, snr_db=snr_db)[0]["bler"] for snr_db in snrs_db]
    assert read == [linksim.throughput(curves=curves, snr_db=snr_db, rtt_ms=20)["bler"] for snr_db in snrs_db]
    assert read == sorted(read, reverse=True) and 0.099 < read[0] <= 0.1 + 1e-12
