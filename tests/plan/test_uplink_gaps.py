"""CE mode B's gaps of 40 ms after each 256 ms (TS 36.211 5.3.4)."""

import numpy as np
import pytest

import linksim
from linksim import load_config, make_settings
from linksim.config.identity import curve_key
from linksim.plan.layout import make_layout
from tests.support import assert_same_rate

MODE_B = {"ce_mode": "B", "tbs": 144}


@pytest.mark.parametrize(("repetitions", "sent"), [(256, 256), (384, 344), (512, 472), (2048, 1792)])
def test_gaps_puncture_subframes(repetitions, sent):
    settings = make_settings(**MODE_B, repetitions=repetitions, uplink_gaps=True)
    layout = make_layout(settings)
    subframes = np.unique(layout.data // 14)
    assert (len(layout.data), len(layout.pilots), settings.duration_ms) == (12 * sent, 2 * sent, repetitions)
    assert (subframes % 296 < 256).all()
    assert (layout.run[layout.data] == layout.data // 14 // 296).all()  # no estimate crosses a gap
    assert len(make_layout(make_settings(**MODE_B, repetitions=repetitions)).data) == 12 * repetitions


def test_only_mode_b_has_them(caplog):
    assert curve_key(make_settings(uplink_gaps=True)) == curve_key(make_settings())
    assert not load_config({"link": {"channel": "npusch", "uplink_gaps": True}}).curves[0].uplink_gaps
    assert 'uplink_gaps has no effect without ce_mode = "B"' in caplog.text


def point(snr_db, link, **receiver):
    config = {"link": MODE_B | link, "channel": {"profile": "awgn"}, "receiver": receiver}
    config["sweep"] = {"snr_db": snr_db, "max_blocks": 2000, "min_errors": 10**6}
    return linksim.sweep(config, engine="cpu", workers=1).curves[0].points[0]


def test_a_gap_costs_the_energy_of_its_subframes():
    """296 repetitions then send what 256 do. Without the gap they have 0.63 dB more."""
    gapped, short, whole = (
        point(-25.4, link, estimator="ideal")
        for link in ({"repetitions": 296, "uplink_gaps": True}, {"repetitions": 256}, {"repetitions": 296})
    )
    assert_same_rate(gapped.errors, gapped.blocks, short.errors, short.blocks)
    assert whole.bler_high < gapped.bler_low / 2


@pytest.mark.parametrize("more", [{}, {"segment_ms": 16, "segment_gap": "slot", "hop_interval_subframes": 16}])
def test_the_receiver_carries_on_after_a_gap(more):
    link = {"repetitions": 384, "uplink_gaps": True} | more
    config = {"link": MODE_B | link, "sweep": {"snr_db": -10, "max_blocks": 64}}
    config["receiver"] = {"estimator": "lmmse", "cfo_correction": True, "cfo_window_subframes": 16}
    assert linksim.sweep(config, engine="cpu", workers=1).rows()[0]["errors"] == 0
