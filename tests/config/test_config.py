import re

import pytest

from linksim import InputError, Settings, load_config, make_settings
from linksim.config.identity import curve_key, facts_of
from linksim.config.model_limits import model_warnings
from linksim.config.reader import KEY_SECTIONS, bundled_configs
from linksim.plan.hints import decoding_hint
from tests.support import ROOT

CLEAN = '[link]\ntbs = 144\n[channel]\nprofile = "ntn-tdl-b"\n[sweep]\nsnr_db = [-3.5, 1]\nbler_floor = 0.1\n'


def test_defaults_are_the_papers():
    config = load_config({})
    assert config == load_config("paper")
    assert len(config.curves) == 16
    assert config.curves[0].doppler_hz == pytest.approx(27.8, abs=0.01)


@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_configs_load_and_stay_inside_the_model(name):
    for settings in load_config(name).curves:
        assert model_warnings(settings, 10) == []
        assert name.startswith("paper") or facts_of(settings)["signallable"]


def test_every_key_is_in_the_reference():
    documented = set(re.findall(r"^\| `(\w+)`", (ROOT / "docs/reference/config.md").read_text(), re.MULTILINE))
    assert documented >= set(KEY_SECTIONS)


def test_lists_are_axes_and_keys_that_do_not_apply_add_none():
    channel = {"profile": ["etu", "ntn-tdl-a"], "delay_spread_ns": [10, 100]}
    curves = load_config({"link": {"tbs": 144, "repetitions": 1}, "channel": channel}).curves
    assert [(c.profile, c.delay_spread_ns) for c in curves] == [("etu", None), ("ntn-tdl-a", 10), ("ntn-tdl-a", 100)]


def test_a_list_of_taps_is_one_profile_and_a_list_of_lists_an_axis():
    taps = [{"delay_ns": 0, "power_db": 0, "fading": "los"}, {"delay_ns": 200, "power_db": 0}]
    link = {"tbs": 144, "repetitions": 1}
    (curve,) = load_config({"link": link, "channel": {"taps": taps}}).curves
    assert curve.tap_profile.rms_delay_spread_s == pytest.approx(100e-9)
    assert len(load_config({"link": link, "channel": {"taps": [taps, taps[1:]]}}).curves) == 2


@pytest.mark.parametrize(
    ("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991), ("ntn-tdl-b", 2), ("ntn-tdl-d", 2)]
)
def test_profiles_have_their_published_delay_spreads(profile, spread_ns):
    assert make_settings(profile=profile).tap_profile.rms_delay_spread_s * 1e9 == pytest.approx(spread_ns, rel=0.005)


def test_overrides_take_bare_words_and_replace_the_alternative_key():
    overrides = ["channel.doppler_hz=5", "receiver.estimator=[lmmse,ideal]", "link.mcs=15", "sweep.snr_db=\u22123"]
    config = load_config("paper", overrides)
    assert {(c.doppler_hz, c.tbs, c.modulation) for c in config.curves} == {(5, 256, "16qam")}
    assert (len(config.curves), config.sweep.snr_db) == (16, (-3,))


def test_ranges_include_their_end_and_key_points_alike():
    assert load_config({"sweep": {"snr_db": {"start": -0.3, "stop": 0.3, "step": 0.1}}}).sweep.snr_db[3:] == (
        0,
        0.1,
        0.2,
        0.3,
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("link.tbs=500", "nearest legal: 488 and 504"),
        ("link.repetition=4", "did you mean 'repetitions'"),
        ("sweep.snr=4", "did you mean 'snr_db'"),
        ("link.antennas=2", r"belongs in the section \[receiver\]"),
        ("sweep.min_errors=-5", "min_errors = -5: must be a whole number from 1"),
        ("link.repetitions=4096", "from 1 to 2,048"),
        ("link.repetitions=true", "must be a whole number"),
        ("link.repetitions=[]", "is empty"),
        ("channel.speed_kmh=nan", "speed_kmh = nan"),
        ("sweep.snr_db=nan", "NaN"),
        ("sweep.snr_db={start=5, stop=0, step=1}", "range is empty"),
        ("sweep.snr_db={start=0, stop=9, step=1e-9}", "limit of 100,000 points"),
        ("sweep.snr_db={start=0, stop=9, step=1e-3}", "limits of 10,000 curves and 100,000 points"),
        ("channel.delay_spread_ns=5000", "beyond the cyclic prefix"),
        ("channel.profile=tdl", "must be one of ntn-tdl-a"),
        ("link.tones=3", 'applies only with channel = "npusch"'),
        ("link.modulation=bpsk", "needs channel"),
        ("link.mcs=16", "from 0 to 15"),
        ("tbs=504", "section.key=VALUE"),
    ],
)
def test_bad_values_get_one_clear_message(override, message):
    with pytest.raises(InputError, match=message):
        load_config("paper", [override])


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n\r\n").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("ntn-tdl-b", "NTN_TDL_B").replace("0.1", '"10%"').replace("-3", "\u22123").encode(),
        CLEAN.replace('"ntn-tdl-b"', "\u201cntn-tdl-b\u201d").encode("cp1252"),
    ],
)
def test_configs_as_people_save_them(tmp_path, data):
    (tmp_path / "clean.toml").write_text(CLEAN)
    (tmp_path / "saved.toml").write_bytes(data)
    assert load_config(tmp_path / "saved.toml") == load_config(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("3.5", "3,5"), "line 6.*decimal commas"),
        ("My study\n" + CLEAN, "line 1.*My study"),
        ("", "empty"),
    ],
)
def test_ambiguous_configs_are_refused(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_config(tmp_path / "bad.toml")


def test_mcs_and_signalling():
    mode_b = make_settings(ce_mode="b", mcs=10, repetitions=16)
    assert (mode_b.tbs, mode_b.rv_period, facts_of(mode_b)["signallable"]) == (504, 4, True)
    assert "no MCS for 504 bits" in facts_of(Settings())["not_signallable_because"]
    assert "cannot signal 12" in facts_of(make_settings(ce_mode="B"))["not_signallable_because"]
    assert make_settings(channel="npusch", tbs=504).resource_units == 3
    assert make_settings(channel="npusch", spacing_khz=3.75, mcs=0, resource_units=2).modulation == "bpsk"


def test_curve_keys_are_stable_and_follow_the_physics():
    assert curve_key(make_settings()) == "e4db3b4f3b564d099aaae63fbdd8d8b4"  # result files depend on it
    assert curve_key(make_settings(mcs=10)) == curve_key(make_settings(tbs="144", profile="NTN_TDL_A"))
    assert curve_key(make_settings(iterations=7)) != curve_key(make_settings())


def test_hints_and_warnings():
    assert "288 distinct coded bits" in decoding_hint(make_settings(repetitions=1))
    assert "cannot decode" in decoding_hint(make_settings(repetitions=4, rv_period=4))
    assert decoding_hint(make_settings(repetitions=4)) == ""
    assert "leak" in model_warnings(make_settings(max_cfo_hz=1000), 10)[0]
    assert "cyclic prefix" in model_warnings(make_settings(timing_drift_us_per_s=50, repetitions=512), 0)[0]


@pytest.mark.parametrize(
    ("keys", "mcs", "option"),
    [
        ({"tbs": 144}, 10, ""),
        ({"tbs": 256}, 15, "modulation order override"),
        ({"tbs": 2984, "prbs": 6, "modulation": "16qam"}, 15, "ce-pusch-nb-maxTbs-config"),
        ({"tbs": 2984, "prbs": 6}, 15, "maxTbs-config, and the modulation order override"),
        ({"tbs": 280}, None, ""),  # I_TBS 15 is in neither table
        ({"tbs": 256, "modulation": "16qam", "ce_mode": "B", "repetitions": 16}, None, ""),
    ],
)
def test_mode_as_options_signal_more_blocks(keys, mcs, option):
    facts = facts_of(make_settings(**{"repetitions": 8} | keys))
    assert (facts["mcs"], facts["signallable"], bool(facts["mcs_needs"])) == (mcs, mcs is not None, bool(option))
    assert option in facts["mcs_needs"]


def test_hops_are_whole_narrowbands():
    """An odd carrier's centre PRB adds one to those that cross it."""
    hops = [
        prbs
        for prbs in range(1, 101)
        if facts_of(make_settings(tbs=144, hop_interval_subframes=4, hop_offset_prbs=prbs))["signallable"]
    ]
    assert hops == sorted([*range(6, 91, 6), *range(7, 68, 6)])
