"""Configs that ask for every format, and channels that follow the elevation."""

import itertools
import logging

import numpy as np
import pytest

import linksim
from linksim import InputError, load_config, make_settings
from linksim.analysis.curves import varying_settings
from linksim.config.identity import curve_key
from linksim.config.signalling import why_not_signallable
from linksim.phy.turbo import qpp_parameters
from tests.tables import ideal_curve


def every(**link):
    return load_config({"link": {"formats": "all", **link}}).curves


@pytest.mark.parametrize(
    ("allocation", "modulations"),
    [
        ({"channel": "npusch", "spacing_khz": 3.75, "resource_units": 3}, ("bpsk", "qpsk")),
        ({"channel": "npusch", "tones": 6, "resource_units": 5}, ("qpsk", "16qam")),
        ({"ce_mode": "A", "prbs": 5}, ("qpsk", "16qam")),
        ({"ce_mode": "B", "prbs": 2}, ("qpsk", "16qam")),
    ],
)
def test_the_formats_are_those_that_trying_every_block_finds_signallable(allocation, modulations):
    sizes = [size - 24 for size in qpp_parameters()]
    blocks = [make_settings(tbs=tbs, modulation=name, **allocation) for tbs in sizes for name in modulations]
    tried = (block.model_copy(update={"repetitions": n}) for block, n in itertools.product(blocks, (1, 2, 12, 192)))
    found = [settings for settings in every(**allocation) if settings.repetitions in (1, 2, 12, 192)]
    assert set(found) == {settings for settings in tried if not why_not_signallable(settings)} != set()


def test_one_study_has_both_spacings_and_every_allocation():
    curves = every(channel=["npusch", "pusch"], repetitions=1)
    assert {curve.bandwidth_hz for curve in curves if curve.tones} == {3750, 15_000, 45_000, 90_000, 180_000}
    assert {(curve.rv_period, curve.prbs) for curve in curves if curve.prbs} == {(4, 1), (4, 2)} | {
        (1, prbs) for prbs in range(1, 7)
    }
    # TS 36.213 Table 16.5.1.2-2 fills its first 11 rows for all 8 counts of resource units.
    assert sum(curve.spacing_khz == 3.75 for curve in curves) == 11 * 8


def test_other_keys_narrow_the_formats_or_multiply_them(caplog):
    assert {curve.rv_period for curve in every(hop_interval_subframes=16, prbs=1, mcs=3)} == {4}
    beside = {"channel": ["npusch", "npdcch"], "formats": {"npusch": "all"}, "tbs": 16, "repetitions": 1}
    assert [curve.channel for curve in load_config({"link": beside}).curves] == ["npusch"] * 5 + ["npdcch"]
    link = {"formats": "all", "channel": "npusch", "tones": 1, "mcs": 0, "resource_units": 10}
    config = load_config({"link": link, "receiver": {"antennas": [1, 2]}})
    assert len(config.curves) == 2 * 8 * 2 and load_config(config.as_sections()).curves == config.curves
    with caplog.at_level(logging.WARNING):
        assert len(load_config({"link": link, "channel": {"speed_kmh": 30}}).curves) == 15
    assert "1 formats are past the model's limits" in caplog.text


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"link": {"formats": "some"}}, "link.formats = 'some': must be \"all\""),
        ({"link": {"formats": "all", "channel": "npusch", "repetitions": 3}}, "there are 1, 2, 4, 8, 16"),
        ({"link": {"formats": "all", "channel": "npusch", "spacing_khz": 3.75, "tones": 3}}, "with the other keys"),
        ({"link": {"formats": "all", "tones": 3}}, 'applies only with channel = "npusch"'),
        ({"link": {"formats": "all", "channel": "npdcch"}}, "link.formats: applies only with"),
        ({"channel": {"environment": "rural"}}, "needs channel.elevation_deg"),
        ({"channel": {"elevation_deg": 30}}, "needs channel.environment"),
        ({"channel": {"environment": "forest", "elevation_deg": 30}}, "channel.environment = 'forest'"),
        ({"channel": {"profile": "ntn-tdl-a", "k_factor_db": 5}}, "k_factor_db: needs"),
        ({"channel": {"profile": "epa", "environment": "rural", "elevation_deg": 30}}, "environment: needs"),
    ],
)
def test_bad_keys_are_named(config, message):
    with pytest.raises(InputError, match=message):
        load_config(config)


@pytest.mark.parametrize(("name", "own_db"), [("ntn-tdl-c", 10.0), ("ntn-tdl-d", 7.0)])
def test_a_k_factor_keeps_the_power_and_the_delay_spread(name, own_db):
    plain = make_settings(profile=name, delay_spread_ns=50).tap_profile
    for k_factor_db in (-5, 0, 25, own_db):
        profile = make_settings(profile=name, delay_spread_ns=50, k_factor_db=k_factor_db).tap_profile
        specular = profile.powers[profile.is_specular].sum()
        assert 10 * np.log10(specular / (1 - specular)) == pytest.approx(k_factor_db)
        assert (profile.powers.sum(), profile.rms_delay_spread_s) == pytest.approx((1, 50e-9), rel=1e-3, abs=0)
    assert profile.powers == pytest.approx(plain.powers, rel=0.01)


def test_an_environment_gives_the_delay_spread_and_k_of_the_nearest_elevation():
    def channel(**keys):
        settings = make_settings(environment="Dense Urban", elevation_deg=33, **keys)
        return settings.profile, settings.delay_spread_ns, settings.k_factor_db

    assert channel() == ("ntn-tdl-d", 35.48, 9.3)
    assert channel(profile="ntn-tdl-a") == ("ntn-tdl-a", 114.82, None)
    assert channel(profile="ntn-tdl-c", k_factor_db=0) == ("ntn-tdl-c", 35.48, 0)
    assert curve_key(make_settings(profile="awgn", environment="rural", elevation_deg=30)) == curve_key(
        make_settings(profile="awgn")
    )


def test_what_follows_from_the_elevation_names_no_curve():
    followers = [ideal_curve(0, environment="rural", elevation_deg=degrees) for degrees in (10, 50)]
    assert varying_settings(followers) == ["elevation_deg"]
    own = ideal_curve(0, environment="rural", elevation_deg=10, k_factor_db=3)
    assert varying_settings([*followers, own]) == ["k_factor_db", "elevation_deg"]


def test_a_recorded_study_takes_another_elevation_with_all_that_follows():
    config = {"link": {"tbs": 144, "repetitions": 4}, "channel": {"environment": "rural", "elevation_deg": [10, 50]}}
    (again,) = load_config(load_config(config).as_sections(), ["channel.elevation_deg=90"]).curves
    assert (again.delay_spread_ns, again.k_factor_db) == (6.46, 3.59)
    assert linksim.make_settings(**again.model_dump(exclude={"doppler_hz"})) == again
