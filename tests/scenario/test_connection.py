"""A terminal with a category is offered only what its one connection could be granted."""

import pytest

import linksim
from linksim.analysis.curves import Point, Results
from linksim.analysis.unsimulated import unsimulated_curve
from linksim.errors import InputError
from linksim.questions.design_problem import pose
from tests.support import csv_rows, shared_file

POINTS = (Point(-60, 1), Point(-50, 0.01), Point(60, 1e-9))


def scenario_of(category, *features, direction="uplink", **cell):
    system = "nb-iot-3gpp" if category.startswith("nb") else "lte-m"
    return {
        "satellite": {"preset": "set1-leo600"},
        "terminal": {"category": category, "features": list(features)},
        "cell": {"system": system, **cell},
        "traffic": {"direction": direction, "message_bytes": 20},
        "channel": {"doppler_hz": 1},
        "receiver": {"antennas": 1},
    }


def formats_of(scenario):
    return linksim.load_config(scenario, ["link.formats=connection"]).curves


def values(formats, name):
    return sorted({getattr(settings, name) for settings in formats})


@pytest.mark.parametrize(
    ("scenario", "largest_tbs", "modulations"),
    [
        (scenario_of("nb1"), 1000, ["bpsk", "qpsk"]),
        (scenario_of("nb2"), 2536, ["bpsk", "qpsk"]),
        (scenario_of("nb2", "uplink-16qam"), 2536, ["16qam", "bpsk", "qpsk"]),
        (scenario_of("nb1", direction="downlink"), 680, ["qpsk"]),
        (scenario_of("nb2", "uplink-16qam", direction="downlink"), 2536, ["qpsk"]),
        (scenario_of("m1"), 1000, ["16qam", "qpsk"]),
        (scenario_of("m1", "larger-uplink-blocks"), 2984, ["16qam", "qpsk"]),
        (scenario_of("m1", system="lte-m-mode-b"), 936, ["qpsk"]),
        (scenario_of("m2", system="lte-m-mode-b"), 1032, ["qpsk"]),
        (scenario_of("m1", direction="downlink"), 1000, ["16qam", "qpsk"]),
        (scenario_of("m1", "larger-downlink-blocks", direction="downlink"), 1736, ["16qam", "qpsk"]),
    ],
)
def test_the_largest_block_is_that_of_the_category(scenario, largest_tbs, modulations):
    """TS 36.306 4.1A and 4.1C."""
    formats = formats_of(scenario)
    assert (values(formats, "tbs")[-1], values(formats, "modulation")) == (largest_tbs, modulations)
    assert len(values(formats, "spacing_khz")) == len(values(formats, "rv_period")) == 1


def test_each_list_of_repetitions_is_the_standards():
    rows = [row for row in csv_rows(shared_file("standards/repetitions.csv")) if row["ce_mode"]]
    for row in rows:
        cell = {"system": "lte-m" if row["ce_mode"] == "A" else "lte-m-mode-b"}
        if row["configuration"].startswith("max"):
            cell[f"max_repetitions_mode_{row['ce_mode'].lower()}"] = int(row["configuration"].split()[1])
        features = ["ce-enhancement"] if "Enhancement" in row["configuration"] else []
        direction = "uplink" if row["channel"] == "pusch" else "downlink"
        formats = formats_of(scenario_of("m1", *features, direction=direction, **cell))
        assert values(formats, "repetitions") == list(map(int, row["allowed_repetitions"].split())), row


def test_a_feature_that_changes_the_table_takes_formats_away():
    enhanced = formats_of(scenario_of("m1", "ce-enhancement", direction="downlink"))
    assert values([each for each in enhanced if each.modulation == "16qam"], "repetitions") == [1]
    basic, larger = (formats_of(scenario_of("m1", *features)) for features in ((), ("larger-uplink-blocks",)))
    assert set(basic) - set(larger)
    assert len({(each.tbs, each.modulation) for each in larger if each.prbs == 6}) == 16


@pytest.mark.parametrize(
    "scenario",
    [scenario_of("nb1", uplink_spacing_khz=3.75), scenario_of("m1", "larger-uplink-blocks", max_repetitions_mode_a=16)],
)
def test_design_lut_and_the_scheduler_all_keep_to_it(scenario, tmp_path):
    problem = pose(None, None, {"scenario": scenario})
    granted = set(formats_of(scenario))
    assert {candidate.settings for candidate in problem.candidates} == granted
    every = Results(tuple(unsimulated_curve(settings, POINTS) for settings in problem.config.curves[::7]))
    names = ("tbs", "repetitions", "modulation", "spacing_khz" if "nb1" in str(scenario) else "prbs")
    allowed = {tuple(getattr(settings, name) for name in names) for settings in granted}
    linksim.lut(every, output=tmp_path / "mixed.csv", by_cn0=True)
    for source in (every, tmp_path / "mixed.csv"):
        rows = linksim.lut(source, scenario=scenario, by_cn0=True)
        assert rows and {tuple(row[name] for name in names) for row in rows} <= allowed
    chosen = linksim.goodput(curves=every, scenario=scenario, cycles=10)
    assert tuple(chosen[name] for name in names) in allowed
    assert any("cannot be granted" in note for note in chosen["assumptions"])


def test_the_larger_table_gives_its_own_mcs():
    curve = unsimulated_curve(linksim.make_settings(tbs=408, prbs=6, repetitions=1), POINTS)
    scenarios = [scenario_of("m1"), scenario_of("m1", "larger-uplink-blocks")]
    indices = [linksim.lut(Results((curve,)), scenario=each, by_cn0=True)[0]["mcs"] for each in scenarios]
    assert indices == [4, 2]


def test_where_moves_the_connection_to_another_mode_or_spacing():
    mode_b = pose(None, None, {"scenario": "leo-tracker", "where": {"ce_mode": "b"}})
    assert values([each.settings for each in mode_b.candidates], "repetitions") == [4, 8, 16, 32, 64, 128, 256, 512]
    narrow = pose(None, None, {"scenario": "geo-sensor", "where": {"spacing_khz": "3.75"}})
    assert values([each.settings for each in narrow.candidates], "bandwidth_hz") == [3750]
    assert pose(None, None, {"scenario": "geo-sensor", "system": "lte-m"}).connection is None


def test_nb_iot_has_one_process_without_the_feature():
    def processes(scenario, **options):
        return linksim.throughput(scenario=scenario, tbs=504, repetitions=4, **options)["processes"]

    assert processes(scenario_of("nb1")) == processes(scenario_of("nb2")) == 1
    assert processes(scenario_of("nb2", "two-processes")) == 2
    assert processes(scenario_of("nb1"), system="lte-m") == 8


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (scenario_of("nb1", "two-processes"), "needs category nb2, not nb1"),
        (scenario_of("nb2", "two-proceses"), "two-processes"),
        (scenario_of("m1", system="nb-iot-3gpp"), "needs cell.system = lte-m"),
        (scenario_of("m1", max_repetitions_mode_a=64), "must be one of 16, 32"),
        (scenario_of("nb1", uplink_spacing_khz=7.5), "15 or 3.75"),
        (scenario_of("nb3"), "terminal.category"),
        ({"terminal": {"features": ["two-processes"]}}, "terminal.features: needs terminal.category"),
        ({"link": {"tbs": 504}}, "needs a scenario that has terminal.category"),
    ],
)
def test_a_terminal_that_cannot_be_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        formats_of(scenario)


@pytest.mark.parametrize(
    ("scenario", "tbs", "repetitions", "words"),
    [
        (scenario_of("nb1"), 1000, 2, None),
        (scenario_of("nb1"), 1001, 2, "a block as large as 1001 bits"),
        (scenario_of("nb1", direction="downlink"), 681, 2, "a block as large as 681 bits"),
        (scenario_of("nb2"), 2536, 2, None),
        (scenario_of("m1", max_repetitions_mode_a=32), 1000, 16, None),
        (scenario_of("m1", max_repetitions_mode_a=32), 504, 2, "2 repetitions"),
    ],
)
def test_a_format_given_without_curves_is_checked_too(scenario, tbs, repetitions, words):
    given = {"scenario": scenario, "tbs": tbs, "repetitions": repetitions}
    results = (
        linksim.throughput(**given),
        linksim.schedule(**given).as_dict(),
        linksim.goodput(bler=0, cycles=50, **given),
    )
    for result in results:
        objections = [text.split("granted ")[1] for text in result["warnings"] if "cannot be granted" in text]
        assert objections == ([words] if words else [])


@pytest.mark.parametrize(
    ("category", "key"),
    [("nb1", "terminal.processes=2"), ("nb2", "cell.max_repetitions_mode_a=32"), ("m1", "cell.uplink_spacing_khz=15")],
)
def test_a_key_that_the_category_has_no_use_for_is_refused(category, key):
    with pytest.raises(InputError, match=key.partition("=")[0]):
        linksim.load_config(scenario_of(category), [key])
