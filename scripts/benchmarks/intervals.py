"""Whether the fast method's intervals hold the truth, and whether its mean is biased, over many seeds.

Each seed is a real sweep of one point, which stops as a user's does. The truth comes from plain or importance
sampling, which share nothing with the fast method but the chain.
"""

import gc
import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

from benchmarks.timing import Row

import linksim
from linksim.analysis.curves import Point
from linksim.analysis.retransmissions import with_intervals_after
from linksim.campaign.fast import training

SEEDS = 400
_TRUE_ERRORS = 100_000


class Case(NamedTuple):
    keys: list[str]
    snr_db: float
    truth_by: str = "importance"
    guess_off_db: float = 0.0
    transmission: int | None = None  # whose BLER is checked, if not the last one's
    true_errors: int = _TRUE_ERRORS


_PAPER = ["link.tbs=504", "link.repetitions=12"]
_SHORT = ["link.tbs=144", "link.repetitions=4"]
_HARQ = ["link.tbs=144", "link.repetitions=2", "link.max_transmissions=3"]
_LMMSE = "receiver.estimator=lmmse"
_ONE_TONE = ["link.channel=npusch", "link.tones=1", "link.tbs=256", "link.repetitions=16", "receiver.antennas=1"]
_WIDE_16QAM = ["link.tbs=504", "link.repetitions=2", "link.prbs=2", "link.modulation=16qam", "channel.profile=etu"]
_TRACKED = ["link.tbs=144", "link.repetitions=32", "channel.max_cfo_hz=200", "receiver.cfo_correction=true"]
_TWO_PORTS = ["link.repetitions=4", "link.ports=2"]
CASES = {
    "PUSCH, flat, 90 %": Case(_PAPER, -9.5, "plain"),
    "PUSCH, flat, 10 %": Case(_PAPER, -2.5, "plain"),
    "PUSCH, flat, 1 %": Case(_PAPER, 1.1),
    "PUSCH, flat, 0.1 %": Case(_PAPER, 4.0),
    "PUSCH, selective": Case([*_PAPER, "channel.profile=ntn-tdla100", _LMMSE], 0.9),
    "PUSCH, offset tracked": Case([*_TRACKED, "channel.profile=ntn-tdl-c"], -14.0, "plain"),
    "NPUSCH, line of sight": Case([*_ONE_TONE, "channel.profile=ntn-tdl-c", "channel.doppler_hz=1"], -3.5),
    "PDSCH, selective": Case(["link.channel=pdsch", "link.tbs=504", *_TWO_PORTS, "channel.profile=eva", _LMMSE], -1.5),
    "NPDSCH, slow": Case(["link.channel=npdsch", "link.tbs=504", "link.repetitions=8", "channel.doppler_hz=1"], 13.2),
    "MPDCCH": Case(["link.channel=mpdcch", "link.aggregation=8", *_TWO_PORTS], -0.4),
    "NPDCCH": Case(["link.channel=npdcch", "link.repetitions=4"], 2.0),
    "Floor of a lagging estimate": Case(_SHORT, 16.0, true_errors=40_000),
    "Floor of a mean over a PRB": Case(_WIDE_16QAM, 25.0, "plain", true_errors=40_000),
    "Floor of a frequency offset": Case([*_SHORT, "channel.max_cfo_hz=90"], 20.0, "plain", true_errors=40_000),
    "An offset that defeats the estimator": Case(
        ["link.tbs=144", "link.repetitions=8", "channel.max_cfo_hz=220"], 12.0, "plain"
    ),
    "HARQ, last of three": Case(_HARQ, -2.5, "plain"),
    "HARQ, first of three": Case(_HARQ, -2.5, "plain", transmission=1),
    "Guess 2 dB too hopeful": Case(_PAPER, 1.1, guess_off_db=-2),
    "Guess 2 dB too gloomy": Case(_PAPER, 1.1, guess_off_db=2),
}


def coverage(seeds: int = SEEDS, min_errors: int = 200) -> list[Row]:
    return [{"case": name} | check(case, seeds, min_errors) for name, case in CASES.items()]


def check(case: Case, seeds: int, min_errors: int) -> Row:
    truth = _point(case, case.truth_by, seed=0, min_errors=case.true_errors)
    with guess_put_off(case.guess_off_db):
        points = [_point(case, "fast", seed, min_errors) for seed in range(1, seeds + 1)]
    blers = [point.bler for point in points]
    true_error = (truth.bler_high - truth.bler_low) / (2 * 1.96)
    error = math.hypot(statistics.stdev(blers) / math.sqrt(seeds), true_error)
    return {
        "true_bler": float(f"{truth.bler:.3g}"),
        "covered": statistics.fmean(point.bler_low <= truth.bler <= point.bler_high for point in points),
        "bias_percent": round(100 * (statistics.fmean(blers) / truth.bler - 1), 2),
        "its_error_percent": round(100 * error / truth.bler, 2),
    }


@contextmanager
def guess_put_off(shift_db: float) -> Iterator[None]:
    """Move every fitted centre by this much, and keep the points' own training from mending it."""
    staircase = training._staircase

    def shifted(*arguments: object) -> tuple[float, float, float]:
        centre_db, width_db, steady_db = staircase(*arguments)
        return centre_db + shift_db, width_db, steady_db

    if not shift_db:
        yield
        return
    gc.collect()  # so that no earlier sweep's guess is still alive
    with mock.patch.multiple(training, _staircase=shifted, point_guess=lambda _link, guess: guess):
        yield
    gc.collect()


def _point(case: Case, method: str, seed: int, min_errors: int) -> Point:
    sweep = {"snr_db": case.snr_db, "method": method, "seed": seed, "min_errors": min_errors, "max_blocks": 10**9}
    curve = linksim.sweep({"sweep": sweep}, overrides=case.keys, engine="cpu", progress=False).curves[0]
    if case.transmission:
        curve = with_intervals_after(curve, case.transmission)
    return curve.points[0]
