"""What follows from an NPUSCH table from elsewhere, which may leave out its tones, units or modulation."""

from dataclasses import replace

from linksim.config.channels.base import Keys, stated_spacing_khz, stated_whole
from linksim.config.identity import facts_of
from linksim.config.resolve import make_settings
from linksim.errors import InputError, require_choice
from linksim.phy.npusch import SLOTS_PER_UNIT, NpuschFormat
from linksim.phy.transport_block import RESOURCE_UNITS, is_legal_tbs, npusch_mcs_table, npusch_tbs


def npusch_facts(settings: Keys, given: Keys, guesses: list[str]) -> Keys:
    """Work out an NPUSCH table's allocation and duration, and whether a grant can ask for it."""
    tbs = stated_whole(settings, "tbs")
    repetitions = stated_whole(settings, "repetitions")
    is_narrowest = given.get("bandwidth_hz") == 3750 and not settings.get("spacing_khz")
    spacing_khz = 3.75 if is_narrowest else stated_spacing_khz(settings)
    tones = stated_whole(settings, "tones") or _unstated_tones(spacing_khz, given, guesses)
    if settings.get("tones") == 1 and not settings.get("spacing_khz") and "bandwidth_hz" not in given:
        guesses.append("its single tone is taken to be of 15 kHz; say otherwise with --where spacing_khz=3.75")
    require_choice("tones", tones, SLOTS_PER_UNIT)
    units, modulation = _allocation(settings, tones)
    if not units and tbs and is_legal_tbs(tbs):
        fitted = make_settings(channel="npusch", tbs=tbs, repetitions=1, tones=tones, modulation=modulation)
        units = fitted.resource_units
        if "duration_ms" not in given:
            guesses.append("it gives neither resource units nor an MCS, so each TBS is taken to use the fewest units")
    # Making the format also checks the tones against the spacing.
    shape = NpuschFormat(tones, spacing_khz, resource_units=1, repetitions=1)
    duration_ms = None
    if units and repetitions:
        duration_ms = replace(shape, resource_units=units, repetitions=repetitions).duration_ms
    facts: Keys = {
        "duration_ms": duration_ms,
        "bandwidth_hz": round(tones * spacing_khz * 1000),
        "tones": tones,
        "resource_units": units,
    }
    if is_narrowest:
        facts["spacing_khz"] = spacing_khz
    if tbs and repetitions and units:
        modulation = modulation or _listed_modulation(tones, units, tbs)
        try:
            complete = make_settings(
                channel="npusch",
                tbs=tbs,
                repetitions=repetitions,
                tones=tones,
                resource_units=units,
                spacing_khz=spacing_khz,
                modulation=modulation,
                speed_kmh=0,
            )
        except InputError as error:  # another simulator may run what linksim and a network cannot
            return facts | {"signallable": False, "not_signallable_because": str(error)}
        facts |= facts_of(complete) | {"modulation": complete.modulation}
    return facts


def _unstated_tones(spacing_khz: float, given: Keys, guesses: list[str]) -> int:
    by_bandwidth: dict[object, int] = {round(tones * spacing_khz * 1000): tones for tones in SLOTS_PER_UNIT}
    if spacing_khz != 15 or given.get("bandwidth_hz") in by_bandwidth:
        tones = by_bandwidth.get(given.get("bandwidth_hz"), 1)
        if "bandwidth_hz" in given:
            guesses.append(
                f"{given['bandwidth_hz']} Hz is read as the NPUSCH on {tones} tone(s) of {spacing_khz:g} kHz"
            )
        return tones
    guesses.append(
        "it is read as the NPUSCH on 12 tones, which sets its durations and bandwidth; say otherwise as with "
        "--where tones=1"
    )
    return 12


def _allocation(settings: Keys, tones: int) -> tuple[int | None, str | None]:
    """Return the resource units and the modulation, as stated or as the MCS or I_TBS gives them for the TBS."""
    units = stated_whole(settings, "resource_units")
    modulation = str(settings["modulation"]) if settings.get("modulation") else None
    tbs = stated_whole(settings, "tbs")
    mcs = stated_whole(settings, "mcs")
    itbs = stated_whole(settings, "itbs")
    if not tbs or (mcs is None and itbs is None):
        return units, modulation
    counts = (units,) if units else RESOURCE_UNITS
    for count in counts:
        if mcs is not None:
            size, listed_modulation = npusch_mcs_table(tones, count).get(mcs, (None, None))
            if size == tbs:
                return count, modulation or listed_modulation
        elif itbs is not None and npusch_tbs(itbs, count) == tbs:
            return count, modulation
    if units:
        return units, modulation
    name, index = ("itbs", itbs) if mcs is None else ("mcs", mcs)
    raise InputError(
        f"{name} = {index}: gives no block of {tbs} bits on {tones} tone(s); correct it, add a column "
        "resource_units, or leave it out with --ignore-column"
    )


def _listed_modulation(tones: int, units: int, tbs: int) -> str | None:
    for size, modulation in npusch_mcs_table(tones, units).values():
        if size == tbs:
            return modulation
    return None
