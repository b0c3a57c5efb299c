"""The search for the format that sends the scenario's message."""

from pathlib import Path
from typing import NamedTuple

from linksim.briefing.note_taker import NoteTaker
from linksim.briefing.study import Study
from linksim.errors import InputError
from linksim.options.design import DesignOptions
from linksim.options.simulation import SweepOptions
from linksim.questions.design import design
from linksim.records.design import Design
from linksim.records.scheduling import Throughput


class Search(NamedTuple):
    design: Design | None = None
    flags: str = ""
    none_because: str | None = None


def search_formats(study: Study, rates: Throughput | None, output: Path, how: SweepOptions, notes: NoteTaker) -> Search:
    """Run `design` if the scenario has an uplink message. Its counts go to `output`."""
    if study.scenario.get("traffic.message_bytes") is None:
        return Search(none_because="The scenario has no traffic.message_bytes, so no format was searched for.")
    if study.direction != "uplink":
        return Search(none_because="The traffic is in the downlink, and the search for a format is for the uplink.")
    options: DesignOptions = {"config": study.config, "scenario": study.scenario, **how}
    flags = ""
    grant_subframes = _grant_subframes(study, rates)
    if grant_subframes is not None:
        options["grant_repetitions"] = grant_subframes
        flags = f"--grant-repetitions {grant_subframes}"
    try:
        result = design(None, output, **options)
    except InputError as error:  # the rest of the report does not depend on it
        notes.add([str(error)], "design")
        return Search(none_because=f"No format was searched for: {error}.")
    notes.add_result(result, "design")
    return Search(result, flags)


def _grant_subframes(study: Study, rates: Throughput | None) -> int | None:
    """Give the length of the chosen grant. If the data does not close, it is the shortest that gets through."""
    if rates is not None:
        return rates.get("grant_subframes")
    grants = study.scheduler.control.get("grant")
    if grants is None:
        return None
    choices = grants.choices(study.scheduler.formats[0].system, study.situation.world.snrs)
    return choices[0].format.length if choices else None
