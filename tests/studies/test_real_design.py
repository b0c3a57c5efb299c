"""`design` for a real terminal in a real cell: in the downlink, by each ranking, and against the committed tables."""

import math

import pytest

import linksim
from linksim.analysis.unsimulated import unsimulated_curve
from linksim.harq.message import message_cost
from linksim.harq.timing import make_timing
from linksim.lookup.saved_table import read_saved_table
from linksim.lookup.statement import statement_of
from linksim.questions.design_problem import pose
from tests.support import ROOT, assert_rate, run_cli

pytestmark = pytest.mark.slow

QUICK = {"workers": 1, "precision_db": 0.3}
GEO = {"satellite": "set1-geo", **QUICK}
SMALL = {"tones": [1, 12], "resource_units": [1, 3], "repetitions": [1, 4], "mcs": [0, 6, 10]}
COSTS = {"airtime": "airtime_ms", "energy": "energy_mj", "latency": "latency_ms", "spectrum": "spectrum_khz_ms"}


def test_each_ranking_puts_first_the_cheapest_of_all_formats_that_close():
    options = GEO | {"where": SMALL, "power_class": 3, "eirp_dbm": 29, "cir_db": 12}
    every = linksim.design(30, top=1000, **options)["formats"]
    firsts = set()
    for rank_by, cost in COSTS.items():
        ranked = linksim.design(30, rank_by=rank_by, top=3, **options)["formats"]
        assert [row[cost] for row in ranked] == pytest.approx(sorted(row[cost] for row in every)[:3])
        firsts.add((ranked[0]["tones"], ranked[0]["tbs"], ranked[0]["repetitions"]))
    assert len(firsts) > 1


@pytest.mark.parametrize(
    ("system", "where", "names"),
    [
        ("nb-iot", {"downlink_subframes": [2, 5]}, ("downlink_subframes",)),
        ("lte-m", {"prbs": [2, 6], "ce_mode": "A"}, ("prbs", "ce_mode")),
    ],
)
def test_a_downlink_format_meets_its_target_at_the_budgets_snr(system, where, names):
    result = linksim.design(40, system=system, direction="downlink", where=where, top=1, cir_db=9, **GEO)
    (best,) = result["formats"]
    bandwidth_hz = 180e3 * best.get("prbs", 1)
    budget = linksim.budget(satellite="set1-geo", direction="downlink", bandwidth_hz=bandwidth_hz, cir_db=9)
    assert best["snr_db"] == pytest.approx(budget.snr_db)
    assert best["airtime_ms"] == best["blocks"] * best["repetitions"] * best.get("downlink_subframes", 1)
    link = {name: best[name] for name in ("tbs", "modulation", "repetitions", *names)}
    link["channel"] = "npdsch" if system == "nb-iot" else "pdsch"
    sweep = {"snr_db": best["required_snr_db"], "seed": 2, "min_errors": 10**6, "max_blocks": 1500}
    (point,) = linksim.sweep({"link": link, "sweep": sweep}, workers=1).curves[0].points
    assert_rate(point.errors, point.blocks, best["block_target_bler"])


def test_a_given_power_of_the_satellite_is_shared_among_the_prbs():
    problem = pose(40, None, {"satellite": "set1-geo", "system": "lte-m", "direction": "downlink", "eirp_dbm": 80})
    snrs_db = {each.settings.prbs: each.snr_db(problem.budget.cn0_dbhz) for each in problem.candidates}
    assert snrs_db[1] - snrs_db[6] == pytest.approx(10 * math.log10(6))


def test_the_downlinks_latency_and_energy_by_hand():
    """Two blocks on one process: the second waits until the first one's ACK has arrived."""
    power = {"send_mw": 500, "receive_mw": 100, "idle_mw": 10, "wake_mj": 0, "messages_per_day": None}
    cost = message_cost(make_timing("nb-iot-3gpp", "downlink", processes=1), 540, 2, 40, 2 * 30, power)
    block_ms = 1 + 4 + 40 + 12 + 2  # the grant, a gap, the data, a gap and the ACK
    sending_ms, idle_ms, listening_ms = 2 * 2, 2 * (4 + 10 + 12), 2 * (1 + 30) + 540
    energy_mj = (sending_ms * 500 + idle_ms * 10 + listening_ms * 100) / 1000
    assert cost == pytest.approx({"latency_ms": block_ms + 540 + 45 + 270, "energy_mj": energy_mj})


def test_the_power_drawn_follows_the_power_sent():
    def drawn_mw(tones, **options):
        problem = pose(10, None, {"satellite": "set1-geo", "where": {"tones": tones, "mcs": 4}, **options})
        return problem.send_mw(problem.candidates[0])

    amplifier_mw = 543 - 90
    assert drawn_mw(12) == drawn_mw(1, power_class=3) == drawn_mw(1, power_class=3, eirp_dbm=30) == 543
    assert drawn_mw(1, power_class=5) == drawn_mw(12, eirp_dbm=20) == pytest.approx(90 + amplifier_mw * 10**-0.3)
    assert drawn_mw(12, power_class=3) == pytest.approx(90 + amplifier_mw * 10**-0.2)
    assert drawn_mw(1, power_class=5, send_mw=400) == 400


def test_headers_come_once_a_message_and_once_a_block():
    def blocks(**options):
        where = {"tones": 1, "mcs": 4, "resource_units": 6, "repetitions": 1}  # 408 bits, which is 51 bytes
        return (
            pose(options.pop("size"), None, {"scenario": "geo-sensor", "where": where, **options}).candidates[0].blocks
        )

    assert [blocks(size=size) for size in (47, 48, 95, 96)] == [1, 2, 2, 3]
    assert blocks(size=50, header_bytes=0) == blocks(size=48, overrides=["terminal.rlc_mode=um"]) == 1


def test_interference_that_no_power_overcomes_is_named():
    where = {"tones": 12, "resource_units": 1, "repetitions": [1, 2]}
    hopeless = linksim.design(10, where=where, cir_db=-15, **GEO)
    assert (hopeless["closes"], hopeless["shortfall_db"]) == (False, None)
    assert "more power would not help: no format meets the target at a C/I of -15.0 dB" in hopeless["warnings"][0]


def test_the_shortfall_is_in_power_and_counts_the_interference():
    options = GEO | {"where": {"tones": 12, "resource_units": 1, "repetitions": 2, "mcs": 6}, "margin_db": 2}
    needed_db = linksim.design(10, eirp_dbm=40, **options)["formats"][0]["required_snr_db"] + 2
    short = linksim.design(10, eirp_dbm=10, cir_db=needed_db + 3, **options)  # half of all noise is interference
    cnr_db = linksim.budget(satellite="set1-geo", eirp_dbm=10).snr_db
    assert short["shortfall_db"] == pytest.approx(needed_db + 3 - cnr_db, abs=1.2)


def test_without_a_scenario_one_line_says_that_the_link_is_idealised():
    flags = ["design", "--message-bytes", 10, "--where", "tones=12", "--top", 1, "--precision-db", 0.5, "--workers", 1]
    assert run_cli(*flags, "--satellite", "set1-geo").stdout.count("idealised") == 1
    assert "idealised" not in run_cli(*flags, "--scenario", "leo-sensor").stdout


@pytest.mark.parametrize(("name", "message_bytes"), [("geo-sensor", 50), ("leo-sensor", 20), ("leo-tracker", 20)])
@pytest.mark.parametrize("eirp_dbm", [20, 26])
def test_design_agrees_with_the_committed_table(name, message_bytes, eirp_dbm):
    """A table's threshold is the upper end of an interval of 0.5 dB, so the two may differ by a close call."""
    path = ROOT / f"results/formats/{name}.csv"
    result = linksim.design(message_bytes, scenario=name, eirp_dbm=eirp_dbm, top=3, precision_db=0.15)
    bits = 8 * (message_bytes + result["packet_header_bytes"] + result["header_bytes"])

    def shortest_ms(extra_db):
        (row,) = linksim.lut(path, cn0_dbhz=result["cn0_dbhz"] + extra_db, tbs=bits, scenario=name)
        gaps = 0 if row["repetitions"] is None or "prbs" in row else row["duration_ms"] // 296
        return math.inf if row["repetitions"] is None else row["duration_ms"] - 40 * gaps

    whole = [row for row in result["formats"] if row["blocks"] == 1]
    assert result["formats"][0]["airtime_ms"] <= shortest_ms(-0.3)
    assert whole[0]["airtime_ms"] >= shortest_ms(0.8)
    names = [
        name for name in ("tbs", "modulation", "repetitions", "tones", "resource_units", "prbs") if name in whole[0]
    ]
    listed = {tuple(row[name] for name in names): row for row in read_saved_table(path).rows}
    shared = [(row, listed.get(tuple(row[name] for name in names))) for row in whole]
    for ours, theirs in (pair for pair in shared if pair[1]):
        assert ours["required_snr_db"] == pytest.approx(theirs["required_snr_db"], abs=0.5)
        assert ours["power_reduction_db"] == theirs["power_reduction_db"]


@pytest.mark.parametrize("name", ["geo-sensor", "leo-sensor", "leo-tracker"])
def test_the_committed_table_is_of_the_scenario_as_it_stands(name, caplog):
    path = ROOT / f"results/formats/{name}.csv"
    rows = read_saved_table(path).rows
    assert len(linksim.lut(path, scenario=name)) == len(rows)
    assert not caplog.records
    settings = linksim.load_config(name, ["link.formats=connection"]).curves[0]
    assert statement_of(unsimulated_curve(settings), 0, True)["conditions"] == rows[0]["conditions"]
