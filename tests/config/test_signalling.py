"""Which formats a grant can ask for, and with which optional features. The cases are read from the specifications."""

import pytest

from linksim import make_settings
from linksim.config.identity import facts_of

NPUSCH = {"channel": "npusch", "repetitions": 1}
NPDSCH = {"channel": "npdsch", "repetitions": 1}


@pytest.mark.parametrize(
    ("keys", "feature"),
    [
        ({"tbs": 144, "repetitions": 12}, "ce-pdsch-puschEnhancement-config"),
        ({"tbs": 144, "repetitions": 24}, "ce-pdsch-puschEnhancement-config"),
        ({"tbs": 144, "repetitions": 16}, ""),
        ({"mcs": 10, "prbs": 2, "ce_mode": "B", "repetitions": 16}, "category M2"),
        ({"mcs": 9, "prbs": 2, "ce_mode": "B", "repetitions": 16}, ""),
        ({"mcs": 15, "prbs": 6, "repetitions": 1}, "category M2"),
        ({"tbs": 2984, "modulation": "16qam", "prbs": 6, "repetitions": 1}, "ce-pusch-nb-maxTbs-config"),
        (NPUSCH | {"mcs": 14}, "npusch-16QAM-r17"),
        (NPUSCH | {"mcs": 7, "resource_units": 8}, ""),  # 1000 bits
        (NPUSCH | {"mcs": 8, "resource_units": 8}, "category NB2"),
        (NPDSCH | {"mcs": 4, "downlink_subframes": 10}, ""),  # 680 bits
        (NPDSCH | {"mcs": 5, "downlink_subframes": 10}, "category NB2"),
        (NPDSCH | {"mcs": 14}, "npdsch-16QAM-r17"),
        ({"channel": "pdsch", "mcs": 15, "repetitions": 1}, "ce-PDSCH-maxTBS"),
        ({"channel": "pdsch", "tbs": 256, "prbs": 1, "repetitions": 2}, "ce-pdsch-puschEnhancement-config"),
        ({"channel": "npdcch", "repetitions": 1}, ""),
        ({"channel": "npdcch", "repetitions": 1, "tbs": 24}, "twoHARQ-Processes"),
        ({"channel": "npdcch", "repetitions": 4, "gap_period_ms": 64}, ""),
        ({"channel": "pucch", "ce_mode": "B", "repetitions": 16}, ""),
        ({"channel": "pucch", "ce_mode": "B", "repetitions": 32, "hop_interval_subframes": 16}, ""),
    ],
)
def test_a_format_names_the_feature_that_it_needs(keys, feature):
    facts = facts_of(make_settings(**keys))
    assert facts["signallable"], facts["not_signallable_because"]
    assert feature in facts["mcs_needs"]
    assert bool(feature) == bool(facts["mcs_needs"])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"channel": "pdsch", "mcs": 4, "repetitions": 24}, "cannot signal 24 repetitions"),
        ({"channel": "pdsch", "tbs": 256, "prbs": 1, "repetitions": 1}, "has no MCS"),
        ({"channel": "pucch", "ce_mode": "B", "repetitions": 32}, "hops after at most 16"),
        ({"channel": "npdcch", "repetitions": 2, "gap_period_ms": 64}, "gaps apply only"),
        ({"channel": "npdcch", "repetitions": 1, "tbs": 12}, "not 12"),
        ({"channel": "mpdcch", "repetitions": 1, "tbs": 12}, "not 12"),
        ({"channel": "mpdcch", "repetitions": 1, "tbs": 29, "ce_mode": "B"}, "not 29"),
    ],
)
def test_what_no_grant_can_ask_for(keys, reason):
    facts = facts_of(make_settings(**keys))
    assert not facts["signallable"]
    assert reason in facts["not_signallable_because"]
