"""The power reduction and the interference, from the budget to every command that takes an SNR from it."""

import math

import pytest

import linksim
from linksim.errors import InputError
from linksim.sky.derating import Derating
from linksim.sky.power_class import Waveform, power_reduction_db
from tests.support import csv_rows, run_cli, shared_file

LEO = {"satellite": "set1-leo600"}
NB_IOT = {"satellite": {"preset": "set1-leo600"}, "terminal": {"power_class": 3}, "cell": {"system": "nb-iot-3gpp"}}


def test_the_reductions_are_the_standards():
    worst_db = {}
    for row in csv_rows(shared_file("standards/mpr.csv")):
        counts, unit = row["allocation"].split()
        first, _, last = counts.partition("-")
        for count in range(int(first), int(last or first) + 1):
            waveform = Waveform(count * (15e3 if unit == "tones" else 180e3), row["system"], row["modulation"])
            for power_class in row["power_classes"].split():
                key = int(power_class), waveform
                worst_db[key] = max(worst_db.get(key, 0), float(row["mpr_db"]))
    assert len(worst_db) == 54
    assert {key: power_reduction_db(*key) for key in worst_db} == worst_db


def test_a_power_class_sets_the_power_and_reduces_it_only_for_wide_uplink_formats():
    def budget(bandwidth_hz, **options):
        return linksim.budget(**LEO, bandwidth_hz=bandwidth_hz, system="nb-iot", **options)

    assert budget(15e3, power_class=5).snr_db == pytest.approx(budget(15e3).snr_db - 3)
    assert budget(180e3, power_class=3).snr_db == pytest.approx(budget(180e3).snr_db - 2)
    assert budget(180e3, power_class=3).cn0_dbhz == budget(180e3).cn0_dbhz
    assert budget(180e3, power_class=6, eirp_dbm=23).snr_db == pytest.approx(budget(180e3).snr_db - 1.5)
    assert budget(180e3, power_class=6, direction="downlink").snr_db == budget(180e3, direction="downlink").snr_db
    assert linksim.budget(**LEO, power_class=3).power_reduction_db == 0  # one PRB of LTE-M


def test_interference_adds_to_the_noise_as_a_power():
    quiet = linksim.budget(**LEO)
    equal = linksim.budget(**LEO, cir_db=quiet.snr_db)
    assert (equal.cnr_db, equal.cn0_dbhz) == (quiet.snr_db, quiet.cn0_dbhz)
    assert equal.interference_db == pytest.approx(10 * math.log10(2))
    assert equal.snr_db == pytest.approx(quiet.snr_db - 10 * math.log10(2))
    assert linksim.budget(**LEO, cir_db=9, eirp_dbm=80).snr_db == pytest.approx(9, abs=1e-3)
    assert linksim.budget(**LEO, frequency_reuse=3, load=0.1).cir_db == pytest.approx(19)
    assert linksim.budget(**LEO, frequency_reuse=1, load=0).snr_db == quiet.snr_db


def test_a_reuse_gives_the_median_of_the_beams():
    for row in csv_rows(shared_file("standards/cir.csv")):
        if row["quantity"] == "cir":
            satellite = f"set{row['set']}-{row['orbit'].lower()}"
            link = linksim.budget(satellite=satellite, direction=row["direction"], frequency_reuse=int(row["reuse"]))
            assert link.cir_db == pytest.approx(float(row["p50_db"]), abs=0.11)


@pytest.mark.parametrize("derating", [Derating(15e3), Derating(180e3, 2.0, 9.0), Derating(45e3, 0.5, -1.1)])
def test_more_power_never_hurts_and_the_needed_power_gives_its_snr(derating):
    snrs_db = [derating.snr_db(cn0_dbhz) for cn0_dbhz in range(10, 80, 5)]
    assert snrs_db == sorted(snrs_db)
    assert [derating.cn0_dbhz(snr_db) for snr_db in snrs_db] == pytest.approx(list(range(10, 80, 5)))
    assert derating.cir_db is None or derating.cn0_dbhz(derating.cir_db) == math.inf


def test_the_budget_shows_both_as_lines_and_says_when_power_would_not_help():
    printed = run_cli("budget", "--scenario", "leo-sensor", "--bandwidth-hz", "45000").stdout
    assert "Power reduction     0.50 dB" in printed
    assert "Interference        1.36 dB: a C/I of 9.00 dB" in printed
    assert "more power would help little" not in printed
    assert (
        "more power would help little" in linksim.budget(scenario="leo-sensor", frequency_reuse=1, eirp_dbm=30).notes[0]
    )


def test_a_flag_replaces_the_scenarios_other_way_to_state_interference():
    assert linksim.budget(scenario="leo-sensor", cir_db=20).cir_db == 20
    assert linksim.budget(scenario="leo-sensor", load=0.5).cir_db == pytest.approx(12.01, abs=0.01)
    assert linksim.budget(scenario=NB_IOT | {"cell": {"cir_db": 3}}, frequency_reuse=3).cir_db == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cir_db": 3, "frequency_reuse": 3}, "not both"),
        ({"load": 0.5}, "needs frequency_reuse"),
        ({"frequency_reuse": 2}, "frequency_reuse = 2"),
        ({"frequency_reuse": 3, "load": 50}, "load = 50"),
        ({"cir_db": math.nan}, "cir_db"),
        ({"power_class": 4}, "power_class = 4"),
        ({"power_class": 6, "system": "lte-m"}, "one of 2, 3, 5"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        linksim.budget(**LEO, **options)


@pytest.fixture
def curves(tmp_path):
    """Three formats that each need 0 dB."""
    lines = ["channel,tones,resource_units,modulation,tbs,repetitions,snr_db,bler"]
    for keys in ("1,6,qpsk,408", "12,6,qpsk,408", "12,1,16qam,328"):
        lines += [f"npusch,{keys},1,{snr_db},{bler}" for snr_db, bler in ((-40, 1), (0, 0.1), (40, 1e-6))]
    (tmp_path / "curves.csv").write_text("\n".join(lines))
    return tmp_path / "curves.csv"


def expected_snr_db(cn0_dbhz, tones, modulation, cir_db):
    reduction_db = {(1, "qpsk"): 0, (12, "qpsk"): 2, (12, "16qam"): 2.8}[tones, modulation]
    noise = tones * 15e3 / 10 ** ((cn0_dbhz - reduction_db) / 10)
    return -10 * math.log10(noise + 10 ** (-cir_db / 10))


def test_each_format_has_its_own_snr_in_every_command(curves):
    scenario = NB_IOT | {"cell": {"system": "nb-iot-3gpp", "cir_db": 6}}
    cn0_dbhz = linksim.budget(scenario=scenario).cn0_dbhz

    def check(row, snr_db):
        assert snr_db == pytest.approx(expected_snr_db(cn0_dbhz, row["tones"], row["modulation"], 6), abs=0.011)

    candidates = linksim.throughput(curves=curves, scenario=scenario)["candidates"]
    assert len(candidates) == 3
    for row in (*candidates, linksim.goodput(curves=curves, scenario=scenario, cycles=10)):
        check(row, row["snr_db"])
    for row in (*linksim.lut(curves, scenario=scenario), *linksim.lut(curves, scenario=scenario, by_cn0=True)):
        check(row, row["scenario_margin_db"])
    for row in linksim.lut(curves, scenario=scenario, cn0_dbhz=cn0_dbhz):
        check(row, row["snr_db"])
    highest = max(linksim.satellite_pass(curves, scenario=scenario)["steps"], key=lambda step: step["elevation_deg"])
    cn0_dbhz = linksim.budget(scenario=scenario, elevation_deg=90).cn0_dbhz
    check(highest, highest["snr_db"])


@pytest.mark.parametrize("by_cn0", [False, True])
def test_a_saved_table_counts_them_once_whichever_scenario_it_was_made_for(curves, tmp_path, by_cn0):
    scenario = NB_IOT | {"cell": {"system": "nb-iot-3gpp", "cir_db": 6}}
    other = NB_IOT | {"terminal": {"power_class": 6}, "cell": {"system": "nb-iot-3gpp", "cir_db": 1}}
    column = "use_from_cn0_dbhz" if by_cn0 else "required_cn0_dbhz"

    def figures(rows):
        return {(row["tones"], row["tbs"]): (row[column], row["scenario_margin_db"]) for row in rows}

    direct = figures(linksim.lut(curves, scenario=scenario, by_cn0=by_cn0))
    for made_for in (None, scenario, other):
        linksim.lut(curves, output=tmp_path / "table.csv", scenario=made_for, by_cn0=by_cn0)
        for key, found in figures(linksim.lut(tmp_path / "table.csv", scenario=scenario)).items():
            assert found == pytest.approx(direct[key], abs=0.02)
    linksim.lut(curves, output=tmp_path / "table.csv", scenario=scenario, by_cn0=by_cn0)
    with_margin = figures(linksim.lut(tmp_path / "table.csv", scenario=scenario, margin_db=2))
    for key, found in figures(linksim.lut(curves, scenario=scenario, by_cn0=by_cn0, margin_db=2)).items():
        assert found == pytest.approx(with_margin[key], abs=0.02)


def test_a_format_that_needs_more_than_the_cir_is_never_offered(curves):
    scenario = NB_IOT | {"terminal": {"eirp_dbm": 60}, "cell": {"system": "nb-iot-3gpp", "cir_db": -0.5}}
    with pytest.raises(InputError, match="more power would not help"):
        linksim.throughput(curves=curves, scenario=scenario)
    with pytest.raises(InputError, match="interference"):
        linksim.lut(curves, scenario=scenario, by_cn0=True)
    assert {row["required_cn0_dbhz"] for row in linksim.lut(curves, scenario=scenario)} == {None}
