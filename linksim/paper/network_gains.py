"""The paper's gain in the uplink, for a network with and without each of the standard's optional features."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from linksim.harq.baselines import fastest_cycle
from linksim.options.scheduling import System
from linksim.questions.throughput import equal_terms_gain_percent
from linksim.records.containers import Table
from linksim.records.studies import NetworkGain, PaperChoice
from linksim.scheduler.building import given_link
from linksim.scheduler.situation import resolve

_TBS = 504


class Network(NamedTuple):
    """The optional features that a network has."""

    features: str
    processes: int
    has_multi_block: bool = False
    has_feedback: bool = True


_NETWORKS: dict[System, list[Network]] = {
    "lte-m": [
        Network("one block a grant", 8),
        Network("multi-block grants", 8, has_multi_block=True),
        Network("feedback off", 8, has_feedback=False),
        Network("multi-block grants, feedback off", 8, has_multi_block=True, has_feedback=False),
    ],
    "nb-iot": [
        Network("one process", 1),
        Network("two processes", 2),
        Network("two processes, multi-block grants", 2, has_multi_block=True),
        Network("two processes, feedback off", 2, has_feedback=False),
        Network("two processes, multi-block grants, feedback off", 2, has_multi_block=True, has_feedback=False),
    ],
}


def gains_by_network(chosen: list[PaperChoice]) -> Table[NetworkGain]:
    """The gains for the 504-bit block at each altitude. NB-IoT borrows LTE-M's repetitions, as in the paper."""
    choices = [choice for choice in chosen if choice["tbs"] == _TBS]
    rows: Table[NetworkGain] = Table()
    for system in _NETWORKS:
        for choice in choices:
            rows.extend(_gains(system, choice))
    return rows


def _gains(system: System, choice: PaperChoice) -> Iterator[NetworkGain]:
    altitude_km = choice["altitude_km"]
    situation = resolve(
        {"system": system, "tbs": _TBS, "repetitions": choice["repetitions"], "altitude_km": altitude_km}
    )
    link = given_link(situation)
    paper_kbps = link.variable_kbps()
    for network in _NETWORKS[system]:
        timing = replace(link.timing, processes=network.processes)
        best = fastest_cycle(timing, link.block(), link.rtt_ms, network.has_multi_block, network.has_feedback)
        assert best is not None, "one block a cycle is always possible"
        standard_kbps = _TBS * best.blocks_per_subframe
        yield {
            "system": system,
            "altitude_km": altitude_km,
            "features": network.features,
            "standard_kbps": standard_kbps,
            "paper_kbps": paper_kbps,
            "gain_percent": 100 * (paper_kbps / standard_kbps - 1),
            "equal_terms_gain_percent": equal_terms_gain_percent(link, best.schedule),
        }
