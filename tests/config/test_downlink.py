"""The keys of the downlink and control channels, and configs of several channels."""

import pytest

from linksim.config import load_config, make_settings
from linksim.config.identity import facts_of
from linksim.errors import InputError


@pytest.mark.parametrize(
    ("keys", "tbs", "antennas", "duration_ms", "bandwidth_hz"),
    [
        ({"channel": "npdsch", "mcs": 9, "downlink_subframes": 4, "repetitions": 32}, 616, 1, 171, 180_000),
        ({"channel": "npdsch", "mcs": 21, "downlink_subframes": 10, "carrier": "non-anchor"}, 4968, 1, 10, 180_000),
        ({"channel": "npdcch", "repetitions": 64, "carrier": "non-anchor", "gap_period_ms": 64}, 23, 1, 73, 180_000),
        ({"channel": "pdsch", "mcs": 14, "prbs": 3}, 744, 1, 1, 540_000),
        ({"channel": "pdsch", "mcs": 0, "ce_mode": "B", "repetitions": 64}, 152, 1, 64, 1_080_000),
        ({"channel": "mpdcch", "aggregation": 16, "antennas": 2}, 29, 2, 1, 720_000),
        ({"channel": "mpdcch", "ce_mode": "B"}, 18, 1, 1, 1_080_000),
        ({"channel": "npusch-ack", "spacing_khz": 3.75, "repetitions": 64}, 1, 2, 512 + 40, 3750),
        ({"channel": "pucch", "repetitions": 8}, 1, 2, 8, 180_000),
    ],
)
def test_signallable_formats(keys, tbs, antennas, duration_ms, bandwidth_hz):
    settings = make_settings(**{"repetitions": 1} | keys)
    facts = facts_of(settings)
    assert (settings.tbs, settings.antennas, facts["duration_ms"]) == (tbs, antennas, duration_ms)
    assert (facts["bandwidth_hz"], facts["signallable"], facts["mcs"]) == (bandwidth_hz, True, keys.get("mcs"))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"channel": "npdsch", "tbs": 224, "downlink_subframes": 1, "deployment": "inband"}, "no MCS"),
        ({"channel": "npdsch", "mcs": 14, "repetitions": 2}, "does not repeat 16qam"),
        ({"channel": "npdcch", "aggregation": 1, "repetitions": 2}, "one NCCE"),
        ({"channel": "npdcch", "repetitions": 192}, "192 repetitions"),
        ({"channel": "pdsch", "mcs": 4, "repetitions": 12}, "12 repetitions"),
        ({"channel": "pdsch", "ce_mode": "B", "prbs": 2, "tbs": 32, "repetitions": 4}, "no MCS"),
        ({"channel": "mpdcch", "ce_mode": "B", "aggregation": 4}, "8, 16 or 24"),
        ({"channel": "pucch", "repetitions": 16}, "16 repetitions"),
    ],
)
def test_what_cannot_be_signalled_says_why(keys, reason):
    assert reason in facts_of(make_settings(**{"repetitions": 1} | keys))["not_signallable_because"]


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"channel": "npdcch", "tbs": 504}, "carries at most 64"),
        ({"channel": "pucch", "max_transmissions": 2}, "applies only to data"),
        ({"channel": "npdcch", "aggregation": 4}, "aggregation"),
        ({"channel": "npdsch", "deployment": "in-band", "ports": 2, "crs_ports": 1}, "as many as ports"),
        ({"channel": "pdsch", "ce_mode": "B", "prbs": 2, "mcs": 1}, "4 or 6 PRBs"),
        ({"channel": "npdsch", "modulation": "bpsk"}, "bpsk"),
        ({"ports": 2}, 'applies only with channel = "npdsch" or'),
        ({"channel": "pdsch", "gap_fraction": 0.5}, "applies only with channel"),
        ({"channel": "npdsch", "repetitions": {"npdshc": 2}}, "'npdshc' is none of npdsch, others"),
    ],
)
def test_bad_keys_are_named(link, message):
    with pytest.raises(InputError, match=message):
        load_config({"link": link})


def test_each_channel_of_a_config_takes_its_own_values():
    link = {"channel": ["npdsch", "npdcch", "npusch-ack"], "tbs": [56, 120], "max_transmissions": 2}
    config = load_config({"link": link | {"repetitions": {"npdcch": [4, 16], "others": 2}}})
    described = [(each.channel, each.tbs, each.repetitions, each.max_transmissions) for each in config.curves]
    assert described == [
        ("npdsch", 56, 2, 2),
        ("npdsch", 120, 2, 2),
        ("npdcch", 23, 4, 1),
        ("npdcch", 23, 16, 1),
        ("npusch-ack", 1, 2, 1),
    ]
    assert load_config(config.as_sections()) == config
