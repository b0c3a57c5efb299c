"""The threshold search and importance sampling, against plain sweeps and exact curves."""

import numpy as np
import pytest
from scipy import special, stats

import linksim
from linksim.analysis.intervals import bler_variance
from linksim.campaign.search import TOO_FLAT, Search
from linksim.counts import Counts
from tests.support import SIGNIFICANCE, assert_rate

pytestmark = pytest.mark.slow

LINK = {"tbs": 144, "repetitions": 4}


def faded(floor, diversity=2):
    """Return the outage of a gamma-distributed energy above an error floor, and its inverse."""
    return (
        lambda x: floor + (1 - floor) * special.gammainc(diversity, 10 ** (-x / 10)),
        lambda p: -10 * np.log10(special.gammaincinv(diversity, (p - floor) / (1 - floor))),
    )


CURVES = {  # BLER, and the SNR at which it is a given target
    "fading": faded(0),
    "floor": faded(0.04),
    "near floor": faded(0.07),
    "near floor, one path": faded(0.07, diversity=1),
    "steep": (lambda x: stats.norm.sf((x + 20) / 0.3), lambda p: 0.3 * stats.norm.isf(p) - 20),
}


def search_on(bler, target, rng):
    """Run the strategy on exact binomial draws."""
    strategy = Search(linksim.make_settings(), target, 0.1, 10**9).strategy()
    goal = next(strategy)
    while True:
        counts, probability = Counts(), bler(goal.snr_db)
        while not counts.blocks or (counts.blocks < goal.max_blocks and goal.completion(counts) < 1):
            blocks = min(max(512, counts.blocks // 4), goal.max_blocks - counts.blocks)
            errors = int(rng.binomial(blocks, probability))
            counts += Counts(blocks, errors, error_weight=errors, error_weight_squared=errors)
        try:
            goal = strategy.send(counts)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize(("curve", "target"), [*((curve, 0.1) for curve in CURVES), ("fading", 1e-3), ("fading", 0.7)])
def test_the_interval_covers_the_true_threshold_95_times_in_100(curve, target):
    (bler, true_db), rng = CURVES[curve], np.random.default_rng(1)
    found = [search_on(bler, target, rng) for _ in range(600)]
    assert all(answer.high_db - answer.low_db <= 0.2 for answer in found)
    assert_rate(sum(answer.low_db <= true_db(target) <= answer.high_db for answer in found), 600, 0.95)


@pytest.mark.parametrize("floor", [1, 0.3, 0.12])
def test_a_curve_that_never_reaches_the_target_ends_quickly(floor):
    rng = np.random.default_rng(2)
    for _ in range(50):
        answer = search_on(lambda x: max(floor, CURVES["fading"][0](x)), 0.1, rng)
        assert (answer.status, answer.snr_db) == ("not reached", None)
        assert answer.blocks < 100_000


@pytest.mark.parametrize("floor", [0.085, 0.095, 0.1])
def test_a_floor_just_under_the_target_gives_no_answer_rather_than_a_wrong_one(floor):
    (bler, true_db), rng = faded(floor), np.random.default_rng(3)
    found = [search_on(bler, 0.1, rng) for _ in range(200)]
    answered = [answer for answer in found if answer.snr_db is not None]
    assert len(answered) < len(found) / 2
    assert all(abs(answer.snr_db - true_db(0.1)) < 0.25 for answer in answered)


def test_fast_searches_above_a_floor_that_the_score_misses_hold_the_plain_answer():
    """16QAM with a mean over 16 ms levels off at 9 %."""
    link = {"channel": "npusch", "tbs": 1864, "repetitions": 1, "modulation": "16qam", "tones": 3, "resource_units": 4}
    config = {
        "link": link,
        "channel": {"profile": "ntn-tdl-c", "doppler_hz": 1, "max_cfo_hz": 10},
        "receiver": {"antennas": 1, "window_subframes": 16},
    }

    def search(method, seed, precision_db, target_bler=0.2):
        sweep = {"sweep": {"method": method, "seed": seed}}
        return linksim.threshold(config | sweep, target_bler=target_bler, precision_db=precision_db, engine="cpu")[0]

    true_db = search("plain", 0, 0.12)["required_snr_db"]
    found = [search("fast", seed, 0.5) for seed in range(1, 41)]
    assert_rate(sum(row["required_snr_low_db"] <= true_db <= row["required_snr_high_db"] for row in found), 40, 0.95)
    assert search("fast", 1, 0.1, target_bler=0.1)["status"] == TOO_FLAT


def test_real_searches_cover_resume_feed_lut_and_beat_a_grid(tmp_path):
    def search(seed, precision_db=0.1, path=None, **options):
        return linksim.threshold(
            {"link": LINK, "sweep": {"seed": seed}}, path, precision_db=precision_db, engine="cpu", **options
        )[0]

    true_db, found = search(0, 0.02)["required_snr_db"], [search(seed) for seed in range(1, 41)]
    assert_rate(sum(row["required_snr_low_db"] <= true_db <= row["required_snr_high_db"] for row in found), 40, 0.95)

    path, reports = tmp_path / "out.h5", []
    assert search(1, path=path, workers=1) == search(1, path=path, progress=reports.append) == found[0]
    assert reports[-1].blocks == 0
    assert linksim.lut(path)[0]["required_snr_high_db"] == round(found[0]["required_snr_high_db"], 3)

    sweep = {"snr_db": {"start": -16, "stop": 12, "step": 0.5}, "min_errors": 1200, "bler_floor": 0.01}
    grid = linksim.sweep({"link": LINK, "sweep": sweep}, engine="cpu")
    (row,) = linksim.lut(grid)
    to_equal_precision = ((row["required_snr_high_db"] - row["required_snr_low_db"]) / 0.2) ** 2
    assert to_equal_precision * sum(point["blocks"] for point in grid.rows()) > 5 * np.mean(
        [row["blocks"] for row in found]
    )


def point(snr_db, method, min_errors, channel=None, **link):
    sweep = {"snr_db": snr_db, "method": method, "min_errors": min_errors, "max_blocks": 3_000_000}
    return (
        linksim.sweep({"link": LINK | link, "channel": channel or {}, "sweep": sweep}, engine="cpu").curves[0].points[0]
    )


@pytest.mark.parametrize(
    ("snr_db", "errors", "channel"), [(4, 2000, {}), (9, 500, {}), (14, 150, {}), (-1, 500, {"profile": "ntn-tdl-d"})]
)
def test_importance_sampling_agrees_with_plain_sampling(snr_db, errors, channel):
    plain, weighted = point(snr_db, "plain", errors, channel), point(snr_db, "importance", 3000, channel)
    assert 5e-5 < plain.bler < 2e-2
    deviation = np.sqrt(bler_variance(plain.counts) + bler_variance(weighted.counts))
    assert abs(plain.bler - weighted.bler) < stats.norm.isf(SIGNIFICANCE / 2) * deviation


@pytest.mark.parametrize(
    ("estimator", "snr_db"), [("lmmse", 13), pytest.param("average", 23, marks=pytest.mark.thorough)]
)
def test_importance_sampling_saves_100_times_near_1e_5_with_honest_intervals(estimator, snr_db):
    config = {"link": LINK, "receiver": {"estimator": estimator}}
    sweep = {"snr_db": snr_db, "method": "importance", "min_errors": 100, "max_blocks": 2_000_000}
    precise = linksim.sweep(config | {"sweep": sweep | {"min_errors": 20_000}}, engine="cpu").curves[0].points[0]
    assert 5e-6 < precise.bler < 4e-5  # the plain mean levels off above 1e-5
    assert precise.bler / precise.blocks / bler_variance(precise.counts) > 100
    rough = [
        linksim.sweep(config | {"sweep": sweep | {"seed": seed}}, engine="cpu").rows()[0] for seed in range(2, 152)
    ]
    assert_rate(sum(row["bler_low"] <= precise.bler <= row["bler_high"] for row in rough), 150, 0.95)


def test_it_says_where_it_cannot_help(caplog):
    awgn = point(-7, "importance", 100, {"profile": "awgn"})
    assert awgn.bler == awgn.errors / awgn.blocks
    assert "cannot help in AWGN" in caplog.text
    # These errors come from the frequency offset, which is not sampled, so a few have all the weight.
    sweep = {"snr_db": 20, "method": "importance", "max_blocks": 2000}
    rows = linksim.sweep({"link": LINK, "channel": {"max_cfo_hz": 130}, "sweep": sweep}, engine="cpu").rows()
    assert "degenerate" in rows[0]["note"]
    assert "weights degenerate" in caplog.text
