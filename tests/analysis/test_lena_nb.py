"""The tables for ns-3's LENA-NB, read by position and chosen from by its rule."""

import csv
import itertools
import math

import pytest

import linksim
from linksim import InputError
from tests.support import ROOT, csv_rows
from tests.tables import ideal_curve, results_of

SUM_DB = {3750: 158, 15_000: 152, 45_000: 147, 180_000: 141}


def needs_db(mcs, repetitions):
    return round(0.8 * mcs - 10 * math.log10(repetitions) - 4, 1)


def curves():
    shapes = ((3.75, 1), (15, 1), (15, 3), (15, 12))
    made = [
        ideal_curve(
            needs_db(mcs, n),
            channel="npusch",
            spacing_khz=khz,
            tones=tones,
            resource_units=units,
            mcs=mcs,
            repetitions=n,
        )
        for (khz, tones), units, mcs, n in itertools.product(shapes, (1, 6), (1, 2, 10), (1, 3, 8, 128))
    ]
    made += [ideal_curve(-30, channel="npusch", mcs=mcs, repetitions=1) for mcs in (13, 14)]
    return made + [
        ideal_curve(needs_db(mcs, n), channel="npdsch", downlink_subframes=subframes, mcs=mcs, repetitions=n)
        for subframes, mcs, n in itertools.product((1, 10), (0, 4, 5), (1, 16, 256))
    ]


def positions(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))[1:]


def modules_choice(rows, bits):
    """Rows are (TBS, BLER, TTI). One is kept only if it is both shorter and of a lower BLER than the last."""
    tti, bler = 10_000, 1.0
    for row_tbs, row_bler, row_tti in rows:
        if row_tbs >= bits and row_tti < tti and row_bler < bler:
            tti, bler = row_tti, row_bler
    return tti


def test_the_module_finds_the_shortest_format_at_every_loss(tmp_path):
    made = curves()
    linksim.lut(results_of(*made), output=tmp_path, format="lena-nb", margin_db=0.5)
    up = positions(tmp_path / "clean_NPUSCH_100_TRBlks.csv")
    down = positions(tmp_path / "clean_NPDSCH_100_TRBlks.csv")
    assert {len(row) for row in up} == {18}
    assert {len(row) for row in down} == {14}
    assert all(int(row[12]) + int(row[15]) == SUM_DB[round(1000 * float(row[17]))] for row in up)
    assert {(row[0], int(row[9]) + int(row[12])) for row in down} == {("standalone", 159), ("guardband", 151)}
    assert max(float(row[13]) for row in up) <= 0.1
    # On one tone, I_TBS 1 is QPSK and I_TBS 2 is BPSK (TS 36.213 Table 16.5.1.2-1).
    assert {tuple(row[7:10]) for row in up if (row[2], row[6]) == ("1", "1")} <= {
        ("1", "2", "24"),
        ("2", "1", "32"),
        ("10", "2", "144"),
    }

    def shortest_ms(channel, loss_db, bits):
        airtimes_ms = []
        for curve in made:
            keys, repetitions = curve.all_stated(), curve.repetitions
            if keys["channel"] != channel or keys["spacing_khz"] != 15 or repetitions == 3 or keys["mcs"] > 12:
                continue
            if channel == "npusch":
                sum_db, largest = SUM_DB[keys["bandwidth_hz"]], 1000
                once_ms = keys["resource_units"] * {1: 8, 3: 4, 12: 1}[keys["tones"]]
            else:
                sum_db, largest, once_ms = 159, 680, keys["downlink_subframes"]
            if bits <= curve.tbs <= largest and needs_db(keys["mcs"], repetitions) + 0.5 <= sum_db - loss_db + 1e-9:
                airtimes_ms.append(once_ms * repetitions)
        return min(airtimes_ms)

    losses_db = [int(row[12]) for row in down if row[0] == "standalone"]
    assert min(losses_db) <= 135 < 160 < max(losses_db)
    for loss_db, bits in itertools.product(range(min(losses_db), max(losses_db) + 1), (16, 88, 680, 1000)):
        rows = [(int(r[9]), float(r[13]), int(r[14])) for r in up if (r[0], int(r[15])) == ("15000", loss_db)]
        assert modules_choice(rows, bits) == shortest_ms("npusch", loss_db, bits)
        rows = [(int(r[6]), float(r[10]), int(r[11])) for r in down if (r[0], int(r[12])) == ("standalone", loss_db)]
        assert modules_choice(rows, min(bits, 680)) == shortest_ms("npdsch", loss_db, min(bits, 680))


def test_a_saved_table_gives_the_uplinks_file(tmp_path):
    (row,) = linksim.lut(ROOT / "results/formats/nb-iot-geo.csv", output=tmp_path / "up.csv", format="lena-nb")
    assert row["rows"] == len(positions(tmp_path / "up.csv")) > 1000


def test_curves_that_would_leave_the_module_without_a_row_get_a_warning(tmp_path, caplog):
    linksim.lut(results_of(ideal_curve(0, channel="npusch", tbs=256, repetitions=1)), output=tmp_path, format="lena-nb")
    assert "asks for up to 1000" in caplog.text
    assert "asks up to 165 dB" in caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([{"tbs": 144, "repetitions": 4}], "needs NPUSCH or NPDSCH curves"),
        ([{"channel": "npdsch", "repetitions": 1, "deployment": "in-band"}], "only for the standalone downlink"),
        ([{"channel": "npusch", "repetitions": 1, "antennas": n} for n in (1, 2)], "differ in antennas"),
    ],
)
def test_other_curves_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        linksim.lut(results_of(*(ideal_curve(0, **each) for each in keys)), output=tmp_path, format="lena-nb")
    assert not list(tmp_path.iterdir())


def test_a_rows_snr_is_the_budgets_with_its_power_reduction_and_interference(tmp_path):
    table, scenario = ROOT / "results/formats/leo-sensor.csv", "leo-sensor"
    linksim.lut(table, output=tmp_path / "up.csv", format="lena-nb")
    rows = csv_rows(tmp_path / "up.csv")
    assert all(float(row["requiredSNR"]) <= float(row["SNR"]) < 9 for row in rows)
    own_loss_db = 193.55 - linksim.budget(scenario=scenario).cn0_dbhz  # as the manual says
    at_145_db = {(float(row["bandwidth"]), float(row["SNR"])) for row in rows if row["pathloss"] == "145"}
    assert len(at_145_db) > 2
    for bandwidth_khz, snr_db in at_145_db:
        budget = linksim.budget(scenario=scenario, bandwidth_hz=1000 * bandwidth_khz, eirp_dbm=23 + own_loss_db - 145)
        assert snr_db == pytest.approx(budget.snr_db, abs=0.25)  # the module's sums are whole decibels
