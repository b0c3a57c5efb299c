"""The fast method from the outside: honest intervals, and its counts in every command downstream."""

import logging
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

import linksim
from linksim.analysis.intervals import bler_variance, throughput_variance
from linksim.analysis.retransmissions import with_intervals_after
from linksim.campaign import fast_search
from linksim.campaign.fast import sampler, training
from linksim.config import load_config
from linksim.store.hdf5 import read_ledger
from tests.support import SIGNIFICANCE, assert_mean, csv_rows, run_cli

pytestmark = pytest.mark.slow

SHORT = ["link.tbs=144", "link.repetitions=4"]
HARQ = ["link.tbs=144", "link.repetitions=2", "link.max_transmissions=3"]
SEEDS = 80


def sweep(keys, output=None, fast=True, workers=None, **sweep_keys):
    return linksim.sweep({"sweep": sweep_keys}, output, overrides=keys, fast=fast, engine="cpu", workers=workers)


def point(keys, snr_db, **options):
    return sweep(keys, snr_db=snr_db, max_blocks=10**8, **options).curves[0].points[0]


def assert_honest(points, truth):
    covered = sum(each.bler_low <= truth.bler <= each.bler_high for each in points)
    assert stats.binomtest(covered, len(points), 0.95, alternative="less").pvalue > SIGNIFICANCE
    blers = [each.bler for each in points]
    error = np.hypot(stats.sem(blers), (truth.bler_high - truth.bler_low) / 3.92)
    assert abs(np.mean(blers) - truth.bler) < 3.3 * error < 0.08 * truth.bler


@pytest.mark.parametrize(
    ("keys", "snr_db"),
    [
        (SHORT, 1),
        ([*SHORT, "channel.profile=etu", "receiver.estimator=lmmse"], -1),
        (["link.channel=npdsch", "link.tbs=144", "link.repetitions=2", "link.ports=2"], 4),
        (["link.channel=npdcch", "link.repetitions=2"], 4),
        ([*SHORT, "channel.max_cfo_hz=150"], 20),  # a floor that the estimator causes
        (["link.tbs=144", "link.repetitions=8", "channel.max_cfo_hz=220"], 4),  # past the null of its window
    ],
)
def test_the_intervals_hold_what_plain_sampling_finds(keys, snr_db):
    truth = point(keys, snr_db, fast=False, min_errors=10_000)
    assert_honest([point(keys, snr_db, seed=seed) for seed in range(SEEDS)], truth)


def test_with_harq_each_transmission_and_the_throughput_are_right():
    truth = sweep(HARQ, fast=False, snr_db=-4, min_errors=8000, max_blocks=10**7).curves[0]
    curves = [sweep(HARQ, snr_db=-4, seed=seed).curves[0] for seed in range(SEEDS)]
    for number in (1, 2, 3):
        points = [with_intervals_after(curve, number).points[0] for curve in curves]
        assert_honest(points, with_intervals_after(truth, number).points[0])
    counts, true_counts = [curve.points[0].counts for curve in curves], truth.points[0].counts
    fractions = np.array([each.throughput_fraction for each in counts])
    error = np.sqrt(fractions.var() / SEEDS + throughput_variance(true_counts))
    assert abs(fractions.mean() - true_counts.throughput_fraction) < 3.3 * error
    scatter = fractions.var() * SEEDS / np.mean([throughput_variance(each) for each in counts])
    assert SIGNIFICANCE / 2 < stats.chi2.cdf(scatter, SEEDS - 1) < 1 - SIGNIFICANCE / 2


@pytest.mark.parametrize("shift_db", [-2, 2])
def test_a_guess_that_is_far_off_costs_time_and_not_truth(monkeypatch, shift_db):
    train = training.train

    def shifted(*arguments):
        guess, steady_db = train(*arguments)
        return training.Trained(guess._replace(centre_db=guess.centre_db + shift_db), steady_db)

    keys = [*SHORT, f"channel.speed_kmh={16 + shift_db / 10}"]  # a curve whose guess no other test has left alive
    monkeypatch.setattr(training, "train", shifted)
    monkeypatch.setattr(training, "point_guess", lambda _link, guess: guess)
    truth = point(keys, 0, fast=False, min_errors=10_000)
    assert_honest([point(keys, 0, seed=seed) for seed in range(SEEDS)], truth)


def test_a_floor_that_the_score_cannot_see_is_not_hidden(monkeypatch):
    """The score is kept from seeing the frequency offset, which is what causes these errors."""
    make_sketch = sampler.make_sketch
    monkeypatch.setattr(sampler, "make_sketch", lambda plan: replace(make_sketch(plan), max_frequency=0.0))
    keys = [*SHORT, "channel.max_cfo_hz=110", "receiver.estimator=average"]
    truth = point(keys, 30, fast=False, min_errors=1000)
    points = [sweep(keys, snr_db=30, seed=seed).curves[0].points[0] for seed in range(12)]
    assert truth.bler > 5 * points[0].counts.estimates.foreseen_weight / points[0].blocks
    assert all(each.bler > truth.bler / 3 for each in points)
    assert_mean([each.bler for each in points], truth.bler)


def test_a_point_that_ends_before_its_audit_says_so_in_its_interval():
    keys = [*SHORT, "receiver.estimator=ideal"]
    told, too_low = sweep(keys, snr_db=[9, 20], max_blocks=20_000, bler_floor=0).curves[0].points
    assert (told.bler > 1 / 20_000, too_low.bler, too_low.bler_low) == (True, 0, 0)
    for found in (told, too_low):
        assert found.blocks == 20_000
        assert found.bler_high == pytest.approx(-np.log(0.025) / 5000, rel=0.01)


def test_no_transmissions_bler_is_read_far_below_what_plain_sampling_finds(tmp_path):
    """Each transmission's estimate runs out at another SNR, and is then 0. That must not drag a reading down."""
    channel = ["channel.profile=ntn-tdl-c", "channel.speed_kmh=30", "receiver.antennas=1"]
    keys = ["link.channel=npusch", "link.tbs=256", "link.repetitions=2", "link.max_transmissions=3", *channel]
    plain = sweep(keys, fast=False, snr_db=4, max_blocks=400_000).curves[0]
    truth = with_intervals_after(plain, 2).points[0]
    assert truth.bler_low > 1e-6
    for seed in range(4):
        results = sweep(keys, snr_db=[0, 2, 4, 6, 8, 10], max_blocks=10_000, seed=seed)
        for each in results.curves[0].points:
            assert all(bler == 0 or bler >= 1 / each.blocks for bler in each.bler_after)
        linksim.export(results, tmp_path / "out.csv")
        for source in (results, tmp_path / "out.csv"):
            assert linksim.lut(source, after_transmission=2, snr_db=4)[0]["bler"] > truth.bler_low
            assert linksim.lut(source, 1e-6, after_transmission=2)[0]["status"] == "not reached"


def test_it_decodes_few_blocks_for_its_precision():
    found = point(["link.tbs=504", "link.repetitions=12"], 1.1, min_errors=10_000).counts
    plain_blocks = found.bler * (1 - found.bler) / bler_variance(found)
    assert found.effective_errors >= 10_000
    assert plain_blocks > 100 * found.estimates.decoded


def test_workers_resuming_and_merging_do_not_change_the_counts(tmp_path):
    grid = {"snr_db": [-6, -2], "min_errors": 20_000, "max_blocks": 10**6}
    expected = sweep(HARQ, workers=1, **grid)
    assert max(each.blocks for each in expected.curves[0].points) > 2**16  # so that the late rule has run too
    assert sweep(HARQ, workers=5, **grid).rows() == expected.rows()
    sweep(HARQ, tmp_path / "a.h5", **grid | {"min_errors": 300})
    assert sweep(HARQ, tmp_path / "a.h5", **grid).rows() == linksim.load(tmp_path / "a.h5").rows() == expected.rows()
    other = sweep(HARQ, tmp_path / "b.h5", snr_db=[-6, -2], seed=2)
    merged = linksim.merge([tmp_path / "b.h5", tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "both.h5")
    for both, first, second in zip(*(each.curves[0].points for each in (merged, expected, other)), strict=True):
        assert both.counts == first.counts + second.counts


def test_export_shows_the_scored_and_the_decoded_and_reads_back(tmp_path):
    results = sweep([*HARQ, "link.repetitions=[2,4]"], snr_db={"start": -14, "stop": 10, "step": 2}, max_blocks=20_000)
    linksim.export(results, tmp_path / "out.csv")
    for row in csv_rows(tmp_path / "out.csv"):
        assert int(row["errors"]) <= int(row["decoded_blocks"]) < int(row["scored_blocks"]) == int(row["blocks"])
        assert float(row["bler_low"]) <= float(row["bler"]) <= float(row["bler_high"])
        assert float(row["bler_after_1"]) >= float(row["bler_after_2"]) >= float(row["bler_after_3"])
    tables = [linksim.lut(source) for source in (results, tmp_path / "out.csv")]
    assert [row["required_snr_db"] for row in tables[0]] == [row["required_snr_db"] for row in tables[1]]
    for curve in results.curves:
        assert all(later.bler_low <= earlier.bler_high for earlier, later in pairwise(curve.points))


def test_tables_and_rates_agree_with_those_of_plain_curves():
    keys = [*HARQ, "link.repetitions=[2,4,8]"]
    grid = {"snr_db": {"start": -12, "stop": 6}, "min_errors": 1500, "max_blocks": 15_000, "bler_floor": 0.02}
    fast, plain = sweep(keys, **grid), sweep(keys, fast=False, **grid)
    for ours, theirs in zip(linksim.lut(fast), linksim.lut(plain), strict=True):
        assert ours["required_snr_db"] == pytest.approx(theirs["required_snr_db"], abs=0.25)
        assert ours["required_snr_low_db"] < ours["required_snr_db"] < ours["required_snr_high_db"]
    link = {"snr_db": 0, "rtt_ms": 20}
    assert (
        linksim.throughput(curves=fast, **link)["repetitions"]
        == linksim.throughput(curves=plain, **link)["repetitions"]
    )
    rates = [linksim.goodput(curves=curves, **link)["goodput_kbps"] for curves in (fast, plain)]
    assert rates[0] == pytest.approx(rates[1], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ([*SHORT, "channel.profile=awgn"], "in AWGN"),
        ([*SHORT, "link.traffic=back-to-back"], "with back-to-back traffic"),
        (["link.channel=npusch-ack", "link.repetitions=1"], "for ACKs"),
    ],
)
def test_where_it_cannot_help_it_says_so_and_samples_plainly(caplog, keys, said):
    with caplog.at_level(logging.INFO, "linksim"):
        rows = sweep(keys, snr_db=-7, max_blocks=2000).rows()
    assert f"the fast method cannot help {said}, so 1 curve uses plain sampling" in caplog.text
    assert rows == sweep(keys, fast=False, snr_db=-7, max_blocks=2000).rows()


@pytest.mark.thorough
def test_tensorflow_takes_importance_sampling_in_its_place(caplog):
    config = {"link": {"tbs": 40, "repetitions": 1}, "sweep": {"snr_db": 6, "max_blocks": 64}}
    with caplog.at_level(logging.INFO, "linksim"):
        results = linksim.sweep(config, fast=True, engine="tensorflow", device="cpu")
    assert results.curves[0].settings["method"] == "importance"
    assert "cannot help on the tensorflow engine, so 1 curve uses importance sampling" in caplog.text


def methods_in(path):
    return {stream.method for stream in read_ledger(path).streams}


def test_threshold_is_fast_unless_told_otherwise_or_begun_plainly(tmp_path):
    def search(name, *more, **options):
        return linksim.threshold("paper", tmp_path / name, overrides=[*SHORT, *more], engine="cpu", **options)[0]

    fast, plain = search("fast.h5"), search("plain.h5", "sweep.method=plain")
    assert (methods_in(tmp_path / "fast.h5"), methods_in(tmp_path / "plain.h5")) == ({"fast"}, {"plain"})
    assert fast["required_snr_db"] == pytest.approx(plain["required_snr_db"], abs=0.24)
    before = read_ledger(tmp_path / "plain.h5").streams
    assert (search("plain.h5"), search("fast.h5"), search("other.h5", fast=False)) == (plain, fast, plain)
    assert read_ledger(tmp_path / "plain.h5").streams == before
    assert linksim.threshold(tmp_path / "fast.h5", engine="cpu")[0] == fast


def test_the_fast_searchs_intervals_hold_the_answer_of_a_far_longer_one():
    def search(seed, precision_db, fast=None):
        keys = [*SHORT, f"sweep.seed={seed}"]
        return linksim.threshold("paper", overrides=keys, precision_db=precision_db, fast=fast, engine="cpu")[0]

    true_db = search(0, 0.015, fast=False)["required_snr_db"]
    rows = [search(seed, 0.2) for seed in range(1, 151)]
    covered = sum(row["required_snr_low_db"] <= true_db <= row["required_snr_high_db"] for row in rows)
    assert stats.binomtest(covered, len(rows), 0.95, alternative="less").pvalue > SIGNIFICANCE
    assert np.mean([row["required_snr_db"] for row in rows]) == pytest.approx(true_db, abs=0.035)


def test_a_search_starts_near_enough_to_its_answer_to_learn_from_its_first_sample():
    for settings in load_config("paper", ["link.tbs=[40, 504]", "link.repetitions=[4, 12, 32]"]).curves:
        first_goal = next(fast_search.search_for(settings, 0.1, 0.1, 10**6, "fast").strategy())
        keys = [f"link.tbs={settings.tbs}", f"link.repetitions={settings.repetitions}"]
        bler = point(keys, first_goal.snr_db, fast=False).bler
        assert abs(special.logit(bler) - special.logit(0.1)) < fast_search._NEAR_LOG_ODDS


def test_a_designs_own_file_gives_a_table(tmp_path):
    linksim.design(20, tmp_path / "design.h5", satellite="set1-geo", where={"tones": 12}, top=2, engine="cpu")
    assert methods_in(tmp_path / "design.h5") == {"plain", "fast"}
    assert len(linksim.load(tmp_path / "design.h5").curves) == len(read_ledger(tmp_path / "design.h5").curves)
    assert linksim.lut(tmp_path / "design.h5", by_cn0=True)


def test_a_search_and_a_plain_sweep_in_one_file_stay_one_family_of_curves(tmp_path, caplog):
    path, searched = tmp_path / "both.h5", [*SHORT, "link.repetitions=[2, 4, 8]"]
    answers = linksim.threshold("paper", path, overrides=searched, engine="cpu")
    alone = sweep([*SHORT, "link.repetitions=4"], fast=False, snr_db=[-4, -2, 0]).curves[0]
    sweep([*SHORT, "link.repetitions=4"], path, fast=False, snr_db=[-4, -2, 0])
    assert "separate curves" not in caplog.text
    curves = {curve.repetitions: curve for curve in linksim.load(path).curves}
    assert [curves[repetitions].settings["method"] for repetitions in (2, 4, 8)] == ["fast", "plain", "fast"]
    assert curves[4].points == alone.points
    linksim.export(path, tmp_path / "both.csv")
    for source in (path, tmp_path / "both.csv"):
        table = linksim.lut(source)
        for row, answer in zip(table, answers, strict=True):
            assert row["required_snr_db"] == round(answer["required_snr_db"], 3)
        assert [row["use_below_snr_db"] for row in table[1:]] == [row["use_from_snr_db"] for row in table[:-1]]
        assert linksim.throughput(curves=source, snr_db=-1, rtt_ms=20)["repetitions"] == 4


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)])
def test_a_fast_sweep_makes_twins_only_of_its_own_curves(tmp_path, order):
    path, grid = tmp_path / "all.h5", {"snr_db": {"start": -6, "stop": 0, "step": 0.5}, "max_blocks": 500}
    both, searched = [*SHORT, "link.repetitions=[4, 8]"], [*SHORT, "link.repetitions=8"]
    runs = [
        lambda: sweep(both, path, fast=False, **grid),
        lambda: sweep(SHORT, path, **grid),
        lambda: linksim.threshold("paper", path, overrides=searched, fast=True, engine="cpu"),
        lambda: sweep([*SHORT, "link.repetitions=2"], path, **grid),
    ]
    for number in order:
        runs[number]()
    curves = sorted((curve.repetitions, curve.settings["method"]) for curve in linksim.load(path).curves)
    assert curves == [(2, "fast"), (4, "fast"), (4, "plain"), (8, "plain")]
    assert linksim.load(path, repetitions=8).curves[0].thresholds[0.1].status == "reached"


def test_lut_warns_of_a_target_below_what_the_audit_has_ruled_out(caplog):
    results = sweep([*SHORT, "receiver.estimator=ideal"], snr_db=[4, 6, 8, 16], max_blocks=20_000, bler_floor=0)
    assert linksim.lut(results, 0.002)[0]["note"] is None
    assert "not ruled out" not in caplog.text
    assert "not ruled out" in linksim.lut(results, 4e-4)[0]["note"]
    assert "not ruled out" in linksim.lut(results, 4e-4, snr_db=16)[0]["note"]
    assert "has not ruled out an error floor above the target" in caplog.text


def test_a_harq_point_far_below_any_audit_decodes_little_more_than_the_audit():
    keys = ["link.tbs=504", "link.repetitions=4", "link.max_transmissions=4"]
    counts = sweep(keys, snr_db=8, max_blocks=20_000).curves[0].points[0].counts
    assert counts.estimates.audited <= counts.estimates.decoded < 1.3 * counts.estimates.audited


def test_a_search_says_when_its_file_keeps_it_plain(tmp_path, caplog):
    sweep(SHORT, tmp_path / "out.h5", fast=False, snr_db=0, max_blocks=500)
    with caplog.at_level(logging.INFO, "linksim"):
        linksim.threshold("paper", tmp_path / "out.h5", overrides=SHORT, precision_db=1, engine="cpu")
    assert "was begun with plain sampling" in caplog.text


def test_a_long_plain_sweep_says_what_fast_would_save(tmp_path, caplog):
    def stop(_status):
        raise KeyboardInterrupt

    with caplog.at_level(logging.INFO, "linksim"), pytest.raises(KeyboardInterrupt):
        linksim.sweep("paper-gpu", engine="cpu", workers=2, progress=stop)
    assert "this sweep is long; with --fast" in caplog.text
    caplog.clear()
    with caplog.at_level(logging.INFO, "linksim"):
        sweep(SHORT, fast=None, snr_db=0)
    assert "--fast" not in caplog.text
    estimate = linksim.estimate_sweep("paper-gpu", engine="cpu")
    assert estimate["fast_seconds"] < estimate["estimated_seconds"] / 20


def test_the_flag_is_the_key_and_plain_twins_are_pointed_out(tmp_path):
    command = ["sweep", "paper", *(f"--set={key}" for key in [*SHORT, "sweep.snr_db=0"]), "--json", "-o"]
    by_flag = run_cli(*command, tmp_path / "a.h5", "--fast")
    assert by_flag.stdout == run_cli(*command, tmp_path / "b.h5", "--set=sweep.method=fast").stdout
    assert '"method": "fast"' in by_flag.stdout
    sweep(SHORT, tmp_path / "c.h5", fast=False, snr_db=0)
    assert "choose between them with --where method=fast" in run_cli(*command, tmp_path / "c.h5", "--fast").stderr
