"""The comparison with the cores that a GPU must pass before it is used."""

from functools import cache

import numpy as np

from linksim.config import make_settings
from linksim.engines.base import Engine, Trial
from linksim.engines.cpu import CpuEngine
from linksim.options.settings import SettingKeys
from linksim.plan import make_plan

_BLOCKS = 40  # over a warp, so that undecided blocks move between warps
_BLOCK: SettingKeys[None] = {"tbs": 40}
_SELECTIVE: SettingKeys[None] = {"profile": "etu", "timing_drift_us_per_s": 100}
# Between them they take every branch of the kernels, and have blocks that pass early, late and never.
_CASES: dict[str, tuple[float, SettingKeys[None]]] = {
    "HARQ with offset tracking": (-4, {"repetitions": 1, "max_transmissions": 3, "cfo_correction": True}),
    "back-to-back traffic": (-2, {"repetitions": 1, "traffic": "back-to-back", "speed_kmh": 60}),
    "importance sampling": (0, {"repetitions": 1, "estimator": "ideal", "profile": "ntn-tdl-d"}),
    "16QAM on 2 PRBs": (-7, _SELECTIVE | {"repetitions": 1, "modulation": "16qam", "prbs": 2, "estimator": "lmmse"}),
    "repetitions on 3 tones": (-8, _SELECTIVE | {"channel": "npusch", "tones": 3, "repetitions": 4}),
}


def first_difference(engine: Engine) -> str:
    """Empty if every soft bit, weight and outcome is the cpu engine's."""
    for name, trial in trials().items():
        for what, found in _results(engine, trial).items():
            if not np.array_equal(found, _on_cores(name)[what]):
                return f"its {what} differ from the cpu engine's for {name}"
    return ""


@cache
def trials() -> dict[str, Trial]:
    key, first_block, found = (0x243F6A88, 0x85A308D3), 2**32 - 2, {}
    for name, (snr_db, keys) in _CASES.items():
        plan = make_plan(make_settings(**keys | _BLOCK))
        found[name] = Trial(plan, snr_db, key, _BLOCKS // plan.traffic.turns, first_block, "importance" in name)
    return found


@cache
def _on_cores(name: str) -> dict[str, np.ndarray]:
    return _results(CpuEngine(), trials()[name])


def _results(engine: Engine, trial: Trial) -> dict[str, np.ndarray]:
    observed, (outcomes, _) = engine.observe(trial), engine.simulate(trial)
    return {
        "codewords": observed.codewords,
        "weights": observed.weights,
        "soft bits": observed.soft_bits,
        "decoded blocks": np.array(outcomes.reached()),
    }
