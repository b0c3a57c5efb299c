"""The search for the format that sends the scenario's message, and what each effect costs that message."""

from pathlib import Path
from typing import NamedTuple

from linksim.briefing.note_taker import NoteTaker
from linksim.briefing.study import Study
from linksim.briefing.waterfall import waterfall_of
from linksim.errors import InputError
from linksim.options.design import DesignOptions
from linksim.options.simulation import SweepOptions
from linksim.questions.design import design
from linksim.records.briefing import Waterfall
from linksim.records.design import Design
from linksim.records.scheduling import Throughput
from linksim.scheduler.control import ControlFormat
from linksim.scheduler.curve_facts import skipped_subframes

WATERFALL_FILE = "waterfall.h5"


class Search(NamedTuple):
    design: Design | None = None
    flags: str = ""
    none_because: str | None = None
    waterfall: Waterfall | None = None


def search_formats(study: Study, rates: Throughput | None, output: Path, how: SweepOptions, notes: NoteTaker) -> Search:
    """Run `design` if the scenario has a message. Its counts go to `output`, and the waterfall's go beside that."""
    if study.scenario.get("traffic.message_bytes") is None:
        return Search(none_because="The scenario has no traffic.message_bytes, so no format was searched for.")
    lengths = _control_lengths(study, rates)
    flags = " ".join(f"--{name.replace('_', '-')} {length}" for name, length in lengths.items())
    options: DesignOptions = {"config": study.config, "scenario": study.scenario, **how, **lengths}
    try:
        result = design(None, output, **options)
    except InputError as error:  # the rest of the report does not depend on it
        notes.add([str(error)], "design")
        return Search(none_because=f"No format was searched for: {error}.")
    notes.add_result(result, "design")
    try:
        waterfall = waterfall_of(study, options, output.with_name(WATERFALL_FILE))
    except InputError as error:  # one of its steps is past the model's limits
        notes.add([f"there is no waterfall, because {error}"], "design")
        waterfall = None
    return Search(result, flags, waterfall=waterfall)


def _control_lengths(study: Study, rates: Throughput | None) -> DesignOptions:
    """Give `design` the lengths of the grant and the ACK that were chosen from their curves."""
    lengths: DesignOptions = {}
    if rates is not None and "ack_subframes" in rates:
        lengths["ack_repetitions"] = rates["ack_subframes"]
    grant = _grant(study, rates)
    if grant is not None:
        # An Rmax admits only certain counts, which the subframes of a grant that skips some would not be.
        has_rmax = study.scenario.get("cell.max_grant_repetitions") is not None
        lengths["grant_repetitions"] = grant.length - skipped_subframes(grant.curve) if has_rmax else grant.length
    return lengths


def _grant(study: Study, rates: Throughput | None) -> ControlFormat | None:
    """Give the chosen grant. If the data does not close, it is the shortest that gets through."""
    grants = study.scheduler.control.get("grant")
    if grants is None:
        return None
    world = study.situation.world
    if rates is not None:
        sent = study.scheduler.options(world.snrs, world.rtt_ms)[0].control.grant
        return sent.format if sent else None
    choices = grants.choices(study.scheduler.formats[0].system, world.snrs)
    return choices[0].format if choices else None
