"""What remains of the paper's gains against the standard's own schemes, and when blocks share a fade."""

import math
from collections.abc import Iterator

from linksim.config import Settings
from linksim.harq.baselines import Baseline
from linksim.harq.turns import Timeline
from linksim.options.scheduling import OperatingPoint, System
from linksim.questions.throughput import throughput
from linksim.records.containers import Table
from linksim.records.scheduling import SharedFadeFigures
from linksim.records.studies import PaperChoice, RemainingGain
from linksim.scheduler.building import given_link
from linksim.scheduler.schemes import DEFAULT_TRANSMISSIONS
from linksim.scheduler.situation import resolve
from linksim.studies.shared_fade import figures_of, run_schedule

_SYSTEMS: tuple[System, ...] = ("lte-m", "nb-iot", "nb-iot-3gpp")
_BLOCKS = 5000  # of each scheme


def remaining_gains(chosen: list[PaperChoice], seed: int) -> Table[RemainingGain]:
    """The gains for the 504-bit block in the uplink. NB-IoT borrows LTE-M's link, as in the paper."""
    choices = [choice for choice in chosen if choice["tbs"] == 504]
    rows: Table[RemainingGain] = Table()
    for system in _SYSTEMS:
        for choice in choices:
            rows.extend(_gains(system, choice, seed))
    return rows


def _gains(system: System, choice: PaperChoice, seed: int) -> Iterator[RemainingGain]:
    point: OperatingPoint = {
        "system": system,
        "tbs": choice["tbs"],
        "repetitions": choice["repetitions"],
        "altitude_km": choice["altitude_km"],
    }
    link = given_link(resolve(point))
    rates = {row["baseline"]: row for row in throughput(**point)["baselines"]}
    cycles = {"fixed": Baseline(link.fixed_baseline()), **link.baselines()}
    settings = Settings(tbs=link.tbs, repetitions=link.repetitions[0])

    def in_one_fade(cycle: Baseline) -> SharedFadeFigures:
        timeline = Timeline(cycle.schedule)
        cycle_count = _BLOCKS // cycle.schedule.blocks
        run = run_schedule(
            timeline,
            settings,
            choice["snr_db"],
            DEFAULT_TRANSMISSIONS,
            cycle.interleaving_repetitions,
            cycle_count,
            seed,
        )
        return figures_of(run, timeline, settings)

    variable = in_one_fade(Baseline(link.variable()))
    faded = {name: in_one_fade(cycle) for name, cycle in cycles.items()}
    groups = {
        "one block a cycle": ["fixed"],
        "the best with feedback": [name for name in cycles if cycles[name].schedule.has_feedback],
        "no feedback": ["no-feedback"],
    }
    for over, names in groups.items():
        # Each column has its own best, since interleaving is slower on the timeline and may win in a fade.
        fastest = max((rates[name] for name in names), key=lambda rate: rate["kbps"])
        best = max(names, key=lambda name: faded[name]["goodput_kbps"])
        ratio = variable["goodput_kbps"] / faded[best]["goodput_kbps"]
        margins = (run["goodput_high_kbps"] / run["goodput_kbps"] - 1 for run in (variable, faded[best]))
        yield {
            "system": system,
            "altitude_km": choice["altitude_km"],
            "over": over,
            "baseline": fastest["baseline"],
            "gain_percent": fastest["variable_gain_percent"],
            "best_gain_percent": fastest["best_variable_gain_percent"],
            "shared_fade_baseline": best,
            "shared_fade_gain_percent": 100 * (ratio - 1),
            "shared_fade_margin_percent": 100 * ratio * math.hypot(*margins),
            "baseline_residual_loss": faded[best]["residual_loss"],
        }
