"""What the commands print for a person: the answer first, within the terminal's width, and short."""

import json
import logging
import math
import re
import sys
import warnings

import pytest
from rich.cells import cell_len
from typer.main import get_command

import linksim
from linksim.cli import main
from linksim.cli.app import app
from linksim.cli.layout import table_lines
from linksim.cli.page import Page
from linksim.progress import clock
from linksim.questions import passes
from tests.support import ROOT, csv_rows
from tests.tables import INPUTS, PAPER_CURVES, written

LEO = ["--curves", PAPER_CURVES, "--altitude-km=600"]
SKY = ["coverage", INPUTS / "one-leo.tle", "--site=41.39,2.17", "--start=2026-09-13", "--hours=15"]
BY_CN0 = ROOT / "results/formats/nb-iot-geo.csv"
SHORT = 30  # lines


@pytest.fixture(params=[80, 120])
def width(request):
    return request.param


@pytest.fixture
def run(width, monkeypatch, capsys):
    """Run a command in this process, check that all it prints fits, and give its stdout and stderr."""
    logger = logging.getLogger("linksim")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(logger, name, getattr(logger, name))
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    monkeypatch.setenv("COLUMNS", str(width))
    level = logger.level

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["linksim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        if "--json" not in arguments:
            assert not [line for line in (printed.out + printed.err).splitlines() if cell_len(line) > width]
        return printed

    yield run
    logger.setLevel(level)


def channel_table(folder, channel, needs_db, **columns):
    """Each doubling of the repetitions gains 3 dB, and the BLER falls tenfold in 2 dB."""
    lines = [",".join(["channel", *columns, "repetitions", "snr_db", "bler"])]
    for count in (1, 2, 4, 8):
        for snr_db in range(-20, 31, 2):
            bler = min(1, 10 ** (-1 - (snr_db - needs_db + 3 * math.log2(count)) / 2))
            lines.append(",".join(map(str, [channel, *columns.values(), count, snr_db, bler])))
    return written(folder, "\n".join(lines), f"{channel}.csv")


@pytest.fixture
def loop(tmp_path):
    paths = [
        channel_table(tmp_path, "pdsch", 11.5, tbs=504, prbs=2),
        channel_table(tmp_path, "mpdcch", 3.5, prbs=4),
        channel_table(tmp_path, "pucch", 0.5, false_ack_rate=0.01),
    ]
    return ["--curves", *paths, "--direction=downlink", "--satellite=set1-leo600"]


def answer_in(text):
    return " ".join(text.split("\n\n")[0].split())


def assert_answers(run, arguments, *patterns):
    """The first paragraph holds each pattern, filled in from the JSON, with and without --verbose."""
    result = json.loads(run(*arguments, "--json").out)
    short, full = run(*arguments).out, run(*arguments, "--verbose").out
    for pattern in patterns:
        assert pattern.format_map(result) in answer_in(short)
    assert answer_in(full) == answer_in(short)
    assert len(short.splitlines()) <= SHORT
    assert not re.search(r"\b(dd2a|ug2d|formula.kbps|utilisation|grant_format|to any)\b", full)
    return short


def test_budget(run):
    assert_answers(run, ["budget", "--altitude-km=600"], "SNR of {snr_db:.2f} dB", "{rtt_ms:.2f} ms")
    assert run("budget", "--round-trips").out.startswith("The round trip takes from")


def test_throughput_says_that_no_grant_can_ask_for_the_papers_format(run):
    text = assert_answers(run, ["throughput", *LEO], "{variable_kbps:.2f} kbit/s", "+27.5 %", "No grant can ask")
    assert "8 HARQ processes" in text


def test_throughput_of_blocks_of_several_lengths(run):
    assert_answers(run, ["throughput", "--tbs=504", "--repetitions=4,8", "--rtt-ms=20"], "{variable_kbps:.2f} kbit/s")


@pytest.mark.parametrize(
    ("command", "pattern"),
    [
        (["throughput"], "{variable_kbps:.2f} kbit/s"),
        (["goodput", "--cycles=100"], "{goodput_kbps:.2f} kbit/s"),
        (["schedule"], "{blocks_per_cycle} blocks in {cycle_subframes} ms"),
        (["pass", "--step-s=60"], "{variable_kilobytes:.2f} kB"),
    ],
)
def test_a_downlink_loop(run, loop, monkeypatch, command, pattern):
    monkeypatch.setattr(passes, "_TOTAL_STEPS", 10)  # coarse totals are quick, and print alike
    assert_answers(run, [*command, *loop], pattern)


def test_the_standards_best_has_only_the_standards_processes(run):
    link = ["--system=nb-iot", "--tbs=504", "--repetitions=4", "--rtt-ms=540"]
    for command in (["throughput"], ["goodput", "--bler=0.1", "--cycles=50"]):
        assert_answers(run, [*command, *link], "with 2 HARQ processes against 4")


def test_a_long_invalid_schedule_stays_short(run):
    arguments = ["--direction=downlink", "--delays=fixed", "--blocks=30", "--processes=32", "--repetitions=4"]
    assert_answers(run, ["schedule", *arguments, "--rtt-ms=20"], "INVALID")


def test_coverage_marks_a_gap_that_is_cut(run):
    arguments = [*SKY, "--curves", INPUTS / "one-curve.csv"]
    assert "11 h 37 min" in assert_answers(run, arguments, "{variable_kilobytes:.2f} kB", "or more")


def test_coverage_prints_a_logged_warning_once(run):
    arguments = [*SKY, "--start=2027-03-01", "--hours=1"]
    printed = run(*arguments)
    logged = json.loads(run(*arguments, "--json").out)["notes"][0]
    assert " ".join((printed.out + printed.err).split()).count(logged) == 1


def test_where_nothing_closes(run):
    assert_answers(run, [*SKY, "--hours=1"], "No satellite rises")
    assert "no format reaches" in answer_in(run("lut", BY_CN0, "--cn0-dbhz=5").out)
    refused = run("throughput", "--curves", PAPER_CURVES, "--satellite=set2-geo", status=2)
    assert refused.out == "" and refused.err.startswith("error: ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([PAPER_CURVES], "from -12.72 dB (144 bits, 32 repetitions)"),
        ([PAPER_CURVES, "--snr-db=-3"], "504 bits, 16 repetitions, with 1.21 dB"),
        ([PAPER_CURVES, "--by-cn0"], "the table holds"),
        ([ROOT / "results/paper/downlink.h5"], "10 % BLER"),
        ([BY_CN0, "--cn0-dbhz=41.6"], "At a C/N0 of 41.6 dB-Hz, the fastest format"),
    ],
)
def test_each_shape_of_lookup_table_states_its_basis_once(run, arguments, words):
    for verbose in ([], ["--verbose"]):
        text = run("lut", *arguments, *verbose).out
        assert words in answer_in(text)
        assert text.count("\nBasis ") == 1


def test_a_table_of_a_thousand_formats_is_summarised(run):
    text = run("lut", BY_CN0).out
    assert f"{len(csv_rows(BY_CN0)):,} formats" in answer_in(text)
    assert len(text.splitlines()) <= SHORT


def test_a_lookup_table_names_the_scenarios_choice(run):
    rows = linksim.lut(BY_CN0, scenario="leo-sensor")
    best = [row for row in rows if row["is_fastest"] and row["scenario_margin_db"] >= 0][-1]
    answer = answer_in(run("lut", BY_CN0, "--scenario=leo-sensor").out)
    assert answer.startswith(f"The scenario would choose {best['tbs']} bits")
    assert f"{best['scenario_margin_db']:.2f} dB of margin" in answer


def test_long_labels_stay_whole_and_are_no_markup(run, tmp_path):
    labels = ["[bold]東京[/bold] :smile: " + "roof of the north mast " * 5, "x" * 70]
    points = "".join(f"{label},{snr_db},{bler}\n" for label in labels for snr_db, bler in ((0, 0.5), (2, 0.01)))
    for verbose in ([], ["--verbose"]):
        text = run("lut", written(tmp_path, "name,snr,bler\n" + points), *verbose).out
        assert {word for label in labels for word in label.split()} <= set(re.split(r"[\s,]+|(?<=x)[):.]", text))


@pytest.mark.parametrize("closes", [True, False])
def test_design(run, monkeypatch, closes):
    row = {"tones": 1, "spacing_khz": 3.75, "resource_units": 10, "tbs": 1000, "modulation": "qpsk", "mcs": 6}
    row |= {"repetitions": 128, "blocks": 2, "airtime_ms": 81920.0, "margin_db": 0.31, "margin_low_db": 0.1}
    row |= {"latency_ms": 95123.4, "energy_mj": 44672.1, "mcs_needs": "npusch-16QAM-Config"}
    result = {"system": "nb-iot", "message_bytes": 200, "target_bler": 0.1, "satellite": "set1-geo", "rtt_ms": 541.0}
    result |= {"elevation_deg": 30.0, "cn0_dbhz": 25.0, "formats": [row] * 5 if closes else [], "shortfall_db": 2.5}
    result |= {"nearest_format": "1000 bits, 128 repetitions", "direction": "uplink", "rank_by": "airtime"}
    result |= {"notes": [], "warnings": [], "assumptions": [f"assumption {number}" for number in range(9)]}
    monkeypatch.setattr(linksim, "design", lambda *_, **__: result)
    words = ["2 blocks of 1000 bits", "0.31 dB", "optional feature"] if closes else ["lacks about 2.5 dB"]
    text = assert_answers(run, ["design", "--message-bytes=200"], *words)
    assert "NB-IoT, 2 HARQ processes" in text and "4 more with --verbose" in text


def test_the_commands_that_simulate(run, monkeypatch, tmp_path):
    summary = json.loads((ROOT / "results/paper/summary.json").read_text())
    numbers = {"limit_db": float, "required_snr_db": float, "margin_db": float, "throughput_percent": int}
    requirements = [
        row | {name: kind(row[name]) if row[name] else None for name, kind in numbers.items()}
        for row in csv_rows(ROOT / "results/validation/rows.csv")
    ]
    thresholds = [row | {"blocks": 1000} for row in linksim.lut(PAPER_CURVES)]
    results = {"reproduce": summary, "validate": requirements, "threshold": thresholds}
    for name, result in (results | {"sweep": linksim.load(PAPER_CURVES)}).items():
        monkeypatch.setattr(linksim, name, lambda *_, result=result, **__: result)
    monkeypatch.chdir(tmp_path)
    for arguments, words in [
        (["reproduce"], "27.5 % in LTE-M"),
        (["validate"], f"of {len(requirements)} 3GPP requirements"),
        (["threshold", "paper"], "-12.72 dB"),
        (["sweep", "paper", "-o", "a.h5"], "a.h5 holds 16 curves"),
        (["merge", ROOT / "results/paper/downlink.h5", "-o", "b.h5"], "b.h5 holds 21 curves"),
        (["info"], "engine here"),
    ]:
        assert words in answer_in(run(*arguments).out)
        run(*arguments, "--verbose")


def test_help_and_mistakes_in_usage_fit(run):
    for command in get_command(app).commands:
        run(command, "--help")
    assert "..." not in run("--help").out.partition("Commands:")[2]
    assert "Invalid value" in " ".join(run("budget", "--altitude-km", "about six hundred " * 4, status=2).err.split())


def test_a_wide_table_is_split_with_every_digit():
    row = {"Name": "a"} | {f"Column {number}": f"{number}.123456789" for number in range(20)}
    lines = table_lines([row], 80)
    assert max(map(len, lines)) <= 80
    assert set(row.values()) <= set(" ".join(lines).split())


def test_a_bound_stays_with_its_number(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    Page().answer("x" * 76, "<= 0.003 dB")
    assert capsys.readouterr().out.splitlines()[1] == "<= 0.003 dB"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(35467.22, "9 h 51 min"), (0.3, "0.3 s"), (59.7, "1 min"), (252, "4 min 12 s"), (4e5, "4 d 15 h")],
)
def test_times(seconds, text):
    assert clock(seconds) == text
