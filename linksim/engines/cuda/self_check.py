"""The comparison with the cores that a GPU must pass before it is used."""

from functools import cache

import numpy as np

from linksim.config import make_settings
from linksim.engines.base import Engine, Trial
from linksim.engines.cuda.arguments import SPREAD, family_of
from linksim.options.settings import SettingKeys
from linksim.plan import make_plan

_BLOCKS = 40  # over a warp, so that undecided blocks move between warps
_BLOCK: SettingKeys[None] = {"tbs": 40, "repetitions": 1}
_STILL: SettingKeys[None] = {"doppler_hz": 1, "max_cfo_hz": 0, "estimator": "ideal"}
_SELECTIVE: SettingKeys[None] = {"profile": "etu", "timing_drift_us_per_s": 100}
_UNSCALED: SettingKeys[None] = {"extrinsic_scale": 1}
# Between them they take every branch of the kernels, and have blocks that pass early, late and never.
_CASES: dict[str, tuple[float, SettingKeys[None]]] = {
    "HARQ with offset tracking": (-4, _BLOCK | {"max_transmissions": 3, "cfo_correction": True}),
    "back-to-back traffic": (-2, _BLOCK | {"traffic": "back-to-back", "speed_kmh": 60}),
    "importance sampling": (0, _BLOCK | {"estimator": "ideal", "profile": "ntn-tdl-d"}),
    "16QAM on 2 PRBs": (-7, _BLOCK | _SELECTIVE | {"modulation": "16qam", "prbs": 2, "estimator": "lmmse"}),
    "repetitions on 3 tones": (-8, _BLOCK | _SELECTIVE | {"channel": "npusch", "tones": 3, "repetitions": 4}),
    "unscaled decoding": (-6, _BLOCK | _UNSCALED),
    "the PDSCH with HARQ": (
        -4,
        _BLOCK | {"channel": "pdsch", "prbs": 2, "max_transmissions": 3, "cfo_correction": True},
    ),
    "16QAM from two ports": (
        -2,
        _BLOCK | _SELECTIVE | {"channel": "pdsch", "prbs": 2, "ports": 2, "modulation": "16qam"},
    ),
    "a still PDSCH": (-3, _BLOCK | _STILL | {"channel": "pdsch", "prbs": 1}),
    "unscaled decoding of the PDSCH": (-1, _BLOCK | _UNSCALED | {"channel": "pdsch", "prbs": 1}),
    "the NPDSCH with HARQ": (
        -8,
        _BLOCK | {"channel": "npdsch", "repetitions": 5, "max_transmissions": 2, "cfo_correction": True},
    ),
    "16QAM from two NB-IoT ports": (0, _BLOCK | _SELECTIVE | {"channel": "npdsch", "ports": 2, "modulation": "16qam"}),
    "a still, precoded grant": (-8, _STILL | {"channel": "mpdcch", "repetitions": 1, "ports": 2, "aggregation": 8}),
    "a hopping ACK": (
        -21,
        _SELECTIVE | {"channel": "pucch", "repetitions": 2, "hop_interval_subframes": 1, "cfo_correction": True},
    ),
    "a still ACK": (-10, _STILL | {"channel": "npusch-ack", "repetitions": 1, "false_ack_rate": 0.2}),
}


def first_difference(engine: Engine, family: str = SPREAD) -> str:
    """Say how the engine first differs from the cpu engine.

    The text is empty if every soft bit, weight and outcome is the same.
    """
    for name, trial in trials(family).items():
        for what, found in _results(engine, trial).items():
            if not np.array_equal(found, _on_cores(family, name)[what]):
                return f"its {what} differ from the cpu engine's for {name}"
    return ""


@cache
def trials(family: str = SPREAD) -> dict[str, Trial]:
    """Return the family's cases as trials, by name."""
    key = (0x243F6A88, 0x85A308D3)
    first_block = 2**32 - 2
    found = {}
    for name, (snr_db, keys) in _CASES.items():
        plan = make_plan(make_settings(**keys))
        if family_of(plan) == family:
            blocks = _BLOCKS // plan.traffic.turns
            found[name] = Trial(plan, snr_db, key, blocks, first_block, importance="importance" in name)
    return found


@cache
def _on_cores(family: str, name: str) -> dict[str, np.ndarray]:
    from linksim.engines.cpu import CpuEngine  # not in the process that builds PTX

    return _results(CpuEngine(), trials(family)[name])


def _results(engine: Engine, trial: Trial) -> dict[str, np.ndarray]:
    observed = engine.observe(trial)
    outcomes, _ = engine.simulate(trial)
    return {
        "codewords": observed.codewords,
        "weights": observed.weights,
        "soft bits": observed.soft_bits,
        "decoded blocks": np.array(outcomes.reached()),
    }
