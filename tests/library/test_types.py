"""What a type checker tells a user, and that results really are as their types say."""

import inspect
import json
import pickle
import re
import subprocess
import sys
import types
import typing

import pytest
from typing_extensions import get_type_hints, is_typeddict

import linksim
from linksim.records.curves import CurveSettings, Facts, Run
from linksim.records.scheduling import BudgetItems, ScheduleItems
from tests.support import ROOT
from tests.tables import PAPER_CURVES

SCRIPT = """\
import numpy as np
import linksim

rates = linksim.throughput(system="nb-iot", tbs=504, repetitions=12, rtt_ms=20)
gain: float = rates["gain_percent"]
results = linksim.sweep({"link": {"tbs": 144}}, workers=2, estimator=linksim.CustomEstimator("mine", np.conj))
bler: float = results.where(tbs=[144], repetitions=np.arange(3), estimator="lmmse").curves[0].points[0].bler
needed: float | None = linksim.lut(results, [0.1, 0.01], margin_db=1, where={"site": "a"})[0]["required_snr_db"]
snr_db: float = linksim.satellite_pass("a.h5", 600, step_s=2)["steps"][0]["snr_db"] + linksim.budget(600).snr_db
linksim.plot(["a.h5", results], against="speed_kmh").savefig("a.pdf")
linksim.threshold("paper", precision_db=0.2).to_pandas()
linksim.to_pandas(rates)
linksim.throughput(tbs=504, repetitons=12, rtt_ms=20)  # call-arg
linksim.sweep("paper", worker=2)  # call-arg
linksim.load("a.h5", estimater="lmmse")  # call-arg
linksim.make_settings(speed=3)  # call-arg
linksim.goodput(tbs=504, rtt_ms="20")  # arg-type
linksim.schedule(system="nbiot")  # arg-type
linksim.make_settings(tbs=[144, 504])  # arg-type
results.where(tbs="many")  # arg-type
rates["gain"]  # typeddict-item
linksim.validate()[0]["margin"]  # typeddict-item
linksim.goodput()["schemes"][0]["latency_ms"]  # typeddict-item
text: str = rates["fixed_kbps"]  # assignment
linksim.swep("paper")  # attr-defined
"""


def test_mypy_finds_each_mistake_in_a_users_script_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = {(int(line), code) for line, code in re.findall(r"script.py:(\d+): error: .*\[([\w-]+)\]$", printed, re.M)}
    found = {(line, code.replace("misc", "typeddict-item")) for line, code in found}  # by mypy's version
    marked = {(number, line.split("# ")[1]) for number, line in enumerate(SCRIPT.splitlines(), 1) if "# " in line}
    assert found == marked, printed


def assert_is(value, kind, place="result"):
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if is_typeddict(kind):
        hints = get_type_hints(kind)
        assert kind.__required_keys__ <= value.keys() <= hints.keys(), place
        for name in value:
            assert_is(value[name], hints[name], f"{place}[{name!r}]")
    elif origin in (list, linksim.Table):
        assert isinstance(value, origin), place
        for item in value:
            assert_is(item, arguments[0], place)
    else:
        members = arguments if origin in (typing.Union, types.UnionType) else [kind]
        literals = [m for m in members if typing.get_origin(m) is typing.Literal]
        if any(isinstance(value, str) and value in typing.get_args(m) for m in literals):
            return
        members = [m for m in members if m not in literals]
        special = {float: (int, float)}
        classes = [type(None) if isinstance(m, typing.TypeVar) else typing.get_origin(m) or m for m in members]
        assert isinstance(value, tuple(special.get(each, each) for each in classes)), place


LINK = {"tbs": 504, "repetitions": 12, "rtt_ms": 20}
STUDY = {"link": {"tbs": 144, "repetitions": 2}, "receiver": {"antennas": [1, 2]}, "sweep": {"snr_db": 0}}
DOWNLINK_CURVES = PAPER_CURVES.with_name("downlink.h5")
NB_IOT_CURVES = PAPER_CURVES.with_name("nb-iot.h5")


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("throughput", LINK),
        ("throughput", LINK | {"repetitions": [4, 8], "direction": "downlink", "as_printed": True}),
        ("throughput", {"curves": NB_IOT_CURVES, "altitude_km": 600}),
        ("goodput", LINK | {"bler": 1, "cycles": 10}),
        ("goodput", {"curves": PAPER_CURVES, "altitude_km": 600, "cycles": 10}),
        ("satellite_pass", {"curves": NB_IOT_CURVES, "altitude_km": 1200, "shadow_db": 12, "step_s": 60}),
        ("lut", {"source": NB_IOT_CURVES}),
        ("lut", {"source": PAPER_CURVES, "snr_db": -10}),
        ("round_trip_table", {}),
        ("info", {}),
        ("threshold", {"config": STUDY, "precision_db": 2, "engine": "cpu"}),
        ("estimate_sweep", {"config": STUDY, "engine": "cpu"}),
        ("design", {"message_bytes": 10, "satellite": "set1-leo600", "top": 1, "messages_per_day": 1, "engine": "cpu"}),
        ("throughput", {"curves": DOWNLINK_CURVES, "snr_db": 2, "rtt_ms": 30, "where": {"channel": "pdsch"}}),
        (
            "goodput",
            {"curves": DOWNLINK_CURVES, "snr_db": 11, "rtt_ms": 30, "where": {"channel": "npdsch"}, "cycles": 10},
        ),
        ("validate", {"match": "A4-3, EPA 5 Hz, 2 rx", "precision_db": 2, "engine": "cpu"}),
    ],
)
def test_a_result_has_its_declared_keys_and_is_still_a_dict_or_list(name, given):
    function = getattr(linksim, name)
    result = function(**given)
    assert_is(result, inspect.signature(function).return_annotation)
    assert result == json.loads(json.dumps(result)) == pickle.loads(pickle.dumps(result)) == eval(repr(result))
    assert len(linksim.to_pandas(result)) == (1 if isinstance(result, dict) else len(result))
    assert "{" not in str(result) or name == "info"


def test_a_coverage_has_its_declared_keys(tmp_path):
    (tmp_path / "orbit.tle").write_text(
        "1 90001U 26001A   26256.25000000  .00000000  00000+0  10000-3 0  9990\n"
        "2 90001  97.7000  40.0000 0001000  90.0000  10.0000 14.90000000    15\n"
    )
    result = linksim.coverage(
        tmp_path / "orbit.tle", (41, 2), start="2026-09-13T00:00Z", curves=[PAPER_CURVES], step_s=60
    )
    assert_is(result, inspect.signature(linksim.coverage).return_annotation)
    assert result == json.loads(json.dumps(result)) and result["passes"]


def test_what_objects_give_has_its_declared_keys():
    results = linksim.load(NB_IOT_CURVES)
    assert_is(results.rows(), linksim.Table[linksim.PointRow])
    assert_is(results.overview(), linksim.Table[linksim.CurveRow])
    assert_is(results.curves[0].settings, CurveSettings)
    assert_is(results.curves[0].facts, Facts)
    assert_is(results.runs[0], Run)
    assert_is(linksim.budget(600).as_dict(), BudgetItems)
    assert_is(linksim.schedule(**LINK).as_dict(), ScheduleItems)
    summary = json.loads(PAPER_CURVES.with_name("summary.json").read_text())
    assert_is({name: linksim.Table(rows) for name, rows in summary.items()}, linksim.PaperSummary)
