"""The budget by environment and latitude, and curves by elevation."""

import numpy as np
import pytest

import linksim
from linksim import InputError
from linksim.channel.environments import ENVIRONMENTS, surroundings
from tests.support import assert_rate, csv_rows, shared_file
from tests.tables import ideal_curve, results_of


def curves_at(elevation_deg, gain_db=0, environment="rural", **keys):
    place = {"environment": environment, "elevation_deg": elevation_deg, "delay_spread_ns": elevation_deg / 10}
    return [ideal_curve(8 - 3 * n - gain_db, repetitions=2**n, **keys).with_settings(place) for n in range(1, 5)]


def test_the_tables_are_those_of_tr_38811():
    for row in csv_rows(shared_file("sky/large_scale_38811.csv")):
        ours = surroundings(row.pop("environment"), float(row["elevation_deg"]))
        assert list(vars(ours).values())[:6] == list(map(float, row.values()))[:6]
    for row in csv_rows(shared_file("standards/ntn_delay_spread_s_band.csv")):
        ours = surroundings(row["environment"].replace("_", "-"), float(row["elevation_deg"]))
        assert ours.delay_spread_ns(row["state"] == "LOS") == float(row["median_ds_ns"])


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_the_margin_covers_its_share_of_terminals_drawn_as_the_tr_says(environment):
    random, count = np.random.default_rng(1), 200_000
    around = surroundings(environment, 30)
    is_clear, normal = random.random(count) < around.los_probability, random.normal(size=count)
    losses_db = np.where(is_clear, normal * around.los_shadow_db, around.clutter_db + normal * around.nlos_shadow_db)
    budgets = [linksim.budget(600, 32, environment=environment, availability=share) for share in (0.5, 0.9, 0.99)]
    for budget in budgets:
        assert_rate((losses_db <= budget.shadow_db).sum(), count, budget.availability)
        assert budget.snr_db == pytest.approx(linksim.budget(600, 32).snr_db + 3 - budget.shadow_db)
    assert budgets[0].snr_db > budgets[1].snr_db > budgets[2].snr_db


def test_scintillation_follows_the_latitude():
    losses_db = [linksim.budget(600, latitude_deg=latitude).scintillation_db for latitude in (0, -20, 45, -70)]
    assert losses_db == pytest.approx([2.2, 2.2, 0, 12], abs=0.03)
    assert linksim.budget(600, latitude_deg=0, carrier_ghz=4).scintillation_db == pytest.approx(1.1 / 2**0.5)


def test_what_is_assumed_is_said_and_the_defaults_stay():
    plain = linksim.budget(600).as_dict()
    assert (plain["shadow_db"], plain["scintillation_db"], plain["notes"]) == (
        3,
        2.2,
        [],
    ) and "environment" not in plain
    assert "99 % of suburban terminals" in linksim.budget(600, availability=0.99).notes[0]
    assert "starts at 10 degrees" in linksim.budget(600, 5, environment="Dense Urban").notes[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"environment": "urbane"}, "did you mean 'urban'"),
        ({"availability": 99}, "availability = 99"),
        ({"latitude_deg": 91}, "latitude_deg = 91"),
        ({"environment": "rural", "shadow_db": 3}, "give shadow_db or environment, not both"),
        ({"latitude_deg": 0, "scintillation_db": 1}, "give scintillation_db or latitude_deg, not both"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        linksim.budget(600, **options)


def test_each_step_of_a_pass_is_that_of_the_nearest_curves_alone():
    low, high = curves_at(20), curves_at(60, gain_db=5)
    both = linksim.satellite_pass(results_of(*high, *low), 600)
    alone = {20: linksim.satellite_pass(results_of(*low), 600), 60: linksim.satellite_pass(results_of(*high), 600)}
    for number, step in enumerate(both["steps"]):
        made_deg = step.pop("curves_elevation_deg")
        assert made_deg == (20 if step["elevation_deg"] < 40 else 60) and step == alone[made_deg]["steps"][number]
    assert alone[20]["variable_kilobytes"] < both["variable_kilobytes"] < alone[60]["variable_kilobytes"]
    assert "the curves of 20 degrees of elevation serve up to 90" in " ".join(alone[20]["notes"])


@pytest.mark.parametrize("function", [linksim.throughput, linksim.goodput])
def test_one_elevation_takes_the_nearest_curves_of_its_environment(function):
    wanted = curves_at(60, gain_db=5)
    every = results_of(*curves_at(20), *wanted, *curves_at(60, environment="urban"))
    link = {"altitude_km": 600, "elevation_deg": 50, "environment": "rural"}
    chosen, alone = function(curves=every, **link), function(curves=results_of(*wanted), **link)
    silent = {"notes": [], "assumptions": []}
    assert chosen | silent == alone | silent


def test_a_higher_availability_never_helps_and_a_borrowed_line_of_sight_is_noted():
    curves = results_of(*curves_at(30, profile="ntn-tdl-c"))
    passes = [linksim.satellite_pass(curves, 600, availability=share) for share in (0.5, 0.8, 0.95)]
    assert passes[0]["variable_kilobytes"] > passes[1]["variable_kilobytes"] > passes[2]["variable_kilobytes"]
    assert [any("no line of sight" in note for note in each["notes"]) for each in passes] == [False, True, True]
    assert any("80 % of rural terminals" in note for note in passes[1]["notes"])
