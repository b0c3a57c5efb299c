"""The pass of a report, as the scenario states it and with no optional feature."""

from typing import NamedTuple

from linksim.briefing.narrowing import as_flags, to_no_optional_feature
from linksim.briefing.note_taker import NoteTaker
from linksim.briefing.study import Study
from linksim.errors import InputError
from linksim.notes import Assumption
from linksim.questions.passes import satellite_pass
from linksim.records.scheduling import SatellitePass

_HIGHEST_PASSING_KM = 30_000  # `Orbit` takes a higher satellite as geostationary


class Passes(NamedTuple):
    own: SatellitePass | None = None
    plain: SatellitePass | None = None
    plain_flags: str = ""
    none_because: str | None = None


def passes_of(study: Study, altitude_km: float, notes: NoteTaker) -> Passes:
    """Follow the pass. A link that does not close at the site's elevation may still close higher up."""
    if altitude_km > _HIGHEST_PASSING_KM:
        return Passes(none_because="A geostationary satellite stays in one place in the sky, so it makes no pass.")
    try:
        own = satellite_pass(study.curves, scenario=study.scenario)
    except InputError as error:
        notes.add([str(error)], "pass")
        return Passes(none_because=f"The pass could not be followed: {error}.")
    notes.add_result(own, "pass")
    narrowing = to_no_optional_feature(study)
    if not narrowing:
        return Passes(own, own)
    flags = as_flags(narrowing)
    try:
        plain = satellite_pass(study.curves, scenario=study.scenario, **narrowing)
    except InputError as error:  # the narrowing has left no format, or none whose curve reaches these SNRs
        notes.add([Assumption(f"there is no pass, because {error}")], f"pass {flags}")
        return Passes(own)
    notes.add_result(plain, f"pass {flags}")
    return Passes(own, plain, flags)
