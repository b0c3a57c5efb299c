"""Whatever a table or a config holds, it is read or refused, and what is read goes through every command."""

import io
import json
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import linksim
from linksim import InputError
from linksim.config.reader import KEY_SECTIONS
from tests.tables import INPUTS, ideal_curve, results_of, written

pytestmark = pytest.mark.slow

fuzz = settings(max_examples=200, suppress_health_check=list(HealthCheck))

HEADINGS = "tbs reps nr prbs tones scs mcs itbs nru totru nsf qm ce_mode channel direction bandwidth_hz duration_ms "
HEADINGS += "carrier_ghz harq_rtt_ms antennas rv_period blocks errors bler_low bler_high bler_after_1 bler_after_2 "
HEADINGS += "method model_version thresholds searched site status target_bler source self curve 8 BLER_a EbNo taps"
ODD = [
    "",
    "0",
    "-1",
    "1.5",
    "1,5",
    "1e9",
    "1e400",
    "1e-320",
    "9" * 30,
    "nan",
    "5%",
    "3 dB",
    "x",
    "true",
    '"',
    "[]",
    "[{}]",
]
ODD += ["npusch", "npdsch", "downlink", "importance", "B", "\u0663", "\u00b2", "#", "3750"]
USUAL = ["1", "1", "1", "3", "12", "256"]
SAMPLES = sorted(path.read_bytes() for path in INPUTS.iterdir() if path.suffix != ".toml")
CONFIGS = sorted(path.read_bytes() for path in INPUTS.glob("*.toml"))
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b"|",
    b"  ",
    b'"',
    b"#",
    b"-",
    b"[",
    b"]",
    b"{",
    b"=",
    b"0",
    b"e99",
    b"\xff",
    b"\0",
    b"%",
]

leaves = st.sampled_from(
    [None, True, 0, 1, 4, -1, 0.5, 1e300, 10**400, float("nan"), "", "x", "npusch", "\ud800", "10%"]
)
names = st.sampled_from(
    ["snr", "bler", "tbs", "0", "1", "MCS", "taps", "thresholds", "start", "stop", "delay_ns", "power_db"]
)
documents = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=4))


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(st.sampled_from(PIECES)) + data[start + draw(st.sampled_from([0, 0, 1, 3, 40])) :]
    return data


@st.composite
def odd_tables(draw):
    columns = {"snr": ["-5", "0", "5"], "bler": ["0.9", "0.05", "0"], "tbs": ["256"] * 3, "reps": ["2"] * 3}
    for name in draw(st.lists(st.sampled_from(HEADINGS.split()), max_size=4)):
        columns[name] = [draw(st.sampled_from(USUAL) | st.sampled_from(ODD))] * 3
    if draw(st.booleans()):
        columns[draw(st.sampled_from(sorted(columns)))][draw(st.integers(0, 2))] = draw(st.sampled_from(ODD + USUAL))
    return "\n".join(map(";".join, [columns, *zip(*columns.values())]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def use_everywhere(path):
    with suppress(InputError):
        results = linksim.load(path)
        assert all(0 <= row["bler"] <= 1 for row in results.rows())
        for use in (
            lambda: linksim.lut(results, output=path.with_name("out.h")),
            lambda: linksim.lut(results, output=path.with_name("out.json"), cn0_dbhz=55, conservative=True),
            lambda: linksim.lut(results, output=path.with_name("out.md"), snr_db=1),
            lambda: linksim.export(results, path.with_name("out.csv")) and linksim.load(path.with_name("out.csv")),
            lambda: json.dumps(linksim.throughput(curves=results, altitude_km=600), allow_nan=False),
            lambda: json.dumps(linksim.goodput(curves=results, snr_db=3, rtt_ms=20, cycles=3), allow_nan=False),
        ):
            with suppress(InputError):
                use()


@fuzz
@given(odd_tables() | damaged(SAMPLES))
def test_text_tables(folder, data):
    use_everywhere(written(folder, data))


@fuzz
@given(documents)
def test_json_tables(folder, document):
    use_everywhere(written(folder, json.dumps(document), "table.json"))


@settings(fuzz, max_examples=100)
@given(st.data())
def test_damaged_exports_and_workbooks(folder, data):
    linksim.export(results_of(ideal_curve(0, (-5, 5), max_transmissions=2)), folder / "export.csv")
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["snr", "bler"])
    book.save(buffer)
    use_everywhere(written(folder, data.draw(damaged([(folder / "export.csv").read_bytes()]))))
    use_everywhere(written(folder, buffer.getvalue()[: data.draw(st.integers(0, 6000))], "table.xlsx"))


@fuzz
@given(damaged(CONFIGS))
def test_config_files(folder, data):
    with suppress(InputError):
        config = linksim.load_config(written(folder, data, "study.toml"))
        assert linksim.load_config(json.loads(json.dumps(config.as_sections()))) == config


@fuzz
@given(st.dictionaries(st.sampled_from(sorted(KEY_SECTIONS)), documents, min_size=1, max_size=2), st.booleans())
def test_config_values(values, is_recorded):
    base = linksim.load_config({"link": {"tbs": 144, "repetitions": 1}}).as_sections() if is_recorded else {}
    for name, value in values.items():
        base.setdefault(KEY_SECTIONS[name], {})[name] = value
    with suppress(InputError):
        assert linksim.load_config(base).curves
    with suppress(InputError):
        linksim.load_config(
            "paper", [f"{KEY_SECTIONS[name]}.{name}={json.dumps(value)}" for name, value in values.items()]
        )


@pytest.mark.parametrize("text", ["[" * 5000, "9" * 5000, "[" * 300 + "]" * 300])
def test_deep_and_long_values(folder, text):
    for read in (
        lambda: linksim.load(written(folder, f'[{{"snr": {text}, "bler": 0}}]', "table.json")),
        lambda: linksim.load_config(written(folder, f"[link]\ntbs = {text}", "study.toml")),
        lambda: linksim.load_config("paper", [f"link.tbs={text}"]),
    ):
        with pytest.raises(InputError):
            read()
