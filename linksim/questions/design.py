"""`design`: from a message and a satellite to the formats that send it in the least airtime."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import Results
from linksim.analysis.unsimulated import unsimulated_curve
from linksim.arguments import whole_number
from linksim.campaign.estimators import with_estimators
from linksim.campaign.methods import fast_by_default, say_fallbacks
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.config import Config, Settings, load_config
from linksim.config.scenarios import as_config, given_scenario
from linksim.config.signalling import features_needed
from linksim.errors import InputError, require_probability, require_range
from linksim.harq.message import message_cost
from linksim.harq.timing import make_timing
from linksim.notes import sorted_notes
from linksim.options.declaration import declarations, only, with_defaults
from linksim.options.design import DesignOptions, MessageBytes, PowerOptions
from linksim.options.signatures import public
from linksim.options.simulation import DEFAULT_MAX_BLOCKS
from linksim.progress import Report, Status
from linksim.questions.design_config import every_format, system_of
from linksim.questions.design_notes import (
    candidate_text,
    cost_notes,
    format_notes,
    link_notes,
    shortfall_note,
    unresolved_note,
)
from linksim.records.containers import Table, record
from linksim.records.design import Design, DesignFormat, FormatKeys
from linksim.scenario.stated import Scenario, completed
from linksim.scenario.world import StatedTiming
from linksim.scheduler import curve_facts
from linksim.sky.link_budget import Budget, RadioLink, budget_of
from linksim.studies.candidates import Candidate
from linksim.studies.format_search import Closing, FormatSearch
from linksim.text import key_name
from linksim.units import warn_of_wrong_units

_MAX_MESSAGE_BYTES = 10_000
_LEAST_BLER_FOR_CORES = 0.05  # only below this, and by plain sampling, are the searches long enough for a GPU
_STANDARD_TIMING = {"nb-iot": "nb-iot-3gpp"}  # the system nb-iot has the paper's timing


@public
def design(
    message_bytes: MessageBytes = None, output: str | Path | None = None, **given: Unpack[DesignOptions]
) -> Design:
    """Find the "formats" that deliver the message in the least airtime. If none does, it gives the "shortfall_db".

    The counts go to `output`, from which this and other designs in the same channel resume.

    >>> import linksim
    >>> result = linksim.design(20, scenario="leo-sensor", where={"tones": 12}, top=1, precision_db=0.5)
    >>> result["closes"], result["formats"][0]["tones"]
    (True, 12)
    """
    source = as_config(given.get("config") or given.get("scenario")) or {}
    stated = load_config(source, given.get("overrides", ()), given_scenario(given.get("scenario")))
    scenario = stated.scenario
    message_bytes = _message_bytes(message_bytes, scenario)
    asked = completed(DesignOptions, given, scenario)
    options = with_defaults(DesignOptions, asked)
    _check(options)
    system = system_of(given.get("system"), stated)
    stated_timing = replace(StatedTiming.of(scenario.under(given) if scenario else given), system=None)
    radio_link = _radio_link(asked, stated)
    budget = budget_of(radio_link, 1)
    carrier_ghz = radio_link.carrier_ghz
    if "carrier_ghz" in stated.given:
        carrier_ghz = stated.curves[0].carrier_ghz
    where = {key_name(name): value for name, value in (options["where"] or {}).items()}
    config, config_notes = every_format(stated, system, budget, carrier_ghz, where)
    config = fast_by_default(config, given.get("fast"), output, is_search=True)
    with_estimators(config, None)  # this refuses an estimator that only Python can give
    candidates = _candidates(_with_options(config, where), 8 * message_bytes, options)

    run = RunOptions.of(given)
    if config.sweep.method != "plain" or options["target_bler"] >= _LEAST_BLER_FOR_CORES:
        run = run.without_unasked_gpus()
    count = int(options["top"])
    if run.progress:
        run = replace(run, progress=_by_formats_found(run.progress, lambda: len(search.found) / count))
    search_keys = {
        "target_bler": options["target_bler"],
        "precision_db": options["precision_db"],
        "max_blocks": DEFAULT_MAX_BLOCKS,
    }
    recorded = config.as_sections() | {"threshold": search_keys} if output else {}
    with open_campaign(output, config.sweep.seed, recorded, run) as campaign:
        say_fallbacks(config.curves, config.sweep.method, campaign.choice.name)
        looks_closer = config.sweep.method == "fast" and asked.get("precision_db") is None
        search = FormatSearch(campaign, candidates, options["precision_db"], config.sweep.method, looks_closer)
        best = search.shortest(budget.cn0_dbhz, options["margin_db"], count)
        nearest = None if best else search.nearest(budget.cn0_dbhz - options["margin_db"])

    rows = Table(_row(closing, budget, stated_timing, options) for closing in best)
    notes = format_notes(best, rows, options) if best else [shortfall_note(nearest)]
    notes += config_notes
    if search.unresolved:
        notes.append(unresolved_note(search.unresolved))
    notes += link_notes(config, radio_link, budget)
    if best:
        notes += cost_notes(options, budget)
    result: Design = {
        "system": system,
        "message_bytes": message_bytes,
        "target_bler": options["target_bler"],
        "satellite": budget.satellite,
        "elevation_deg": budget.elevation_deg,
        "eirp_dbm": budget.eirp_dbm,
        "shadow_db": budget.shadow_db,
        "scintillation_db": budget.scintillation_db,
        "cn0_dbhz": budget.cn0_dbhz,
        "rtt_ms": budget.rtt_ms,
        "formats_considered": len(candidates),
        "formats_simulated": len(search.simulated),
        "closes": bool(best),
        "formats": rows,
        **sorted_notes(notes),
    }
    if nearest:
        candidate, shortfall_db = nearest
        result["shortfall_db"] = shortfall_db
        result["nearest_format"] = candidate_text(candidate)
    elif not best:
        result["shortfall_db"] = None
        result["nearest_format"] = None
    if scenario:
        result["scenario"] = scenario.name
    if stated_timing.processes is not None:
        result["processes"] = stated_timing.processes
    return record(result)


def _message_bytes(given: int | None, scenario: Scenario | None) -> int:
    if given is None and scenario:
        given = cast(int | None, scenario.get("traffic.message_bytes"))
    if given is None:
        raise InputError("give message_bytes, or a scenario that has traffic.message_bytes")
    return whole_number("message_bytes", given, 1, _MAX_MESSAGE_BYTES)


def _check(options: DesignOptions) -> None:
    require_probability("target_bler", options["target_bler"])
    require_range("margin_db", options["margin_db"], 0, 100)
    require_range("precision_db", options["precision_db"], 0.005, 5)
    whole_number("top", options["top"], 1, 1000)
    whole_number("header_bytes", options["header_bytes"], 0, 1000)
    make_timing(grant_repetitions=options["grant_repetitions"])
    for name, value in only(PowerOptions, options).items():
        if value is not None:
            is_needed = name in ("send_mw", "battery_wh", "messages_per_day")
            require_range(name, cast(float, value), 1e-6 if is_needed else 0, 1e9)


def _radio_link(given: DesignOptions, config: Config) -> RadioLink:
    """The uplink that the options describe.

    Where they give none, the config gives the carrier, and the environment of an availability.
    """
    radio_link = RadioLink.of(given)
    if radio_link.direction != "uplink":
        raise InputError(f"direction = {radio_link.direction!r}: a design is for the uplink")
    warn_of_wrong_units(radio_link.named_values())
    first = config.curves[0]
    environment = radio_link.environment
    if environment is None and radio_link.availability:
        environment = first.environment
    carrier_ghz = given.get("carrier_ghz") or first.carrier_ghz
    return replace(radio_link, carrier_ghz=carrier_ghz, environment=environment)


def _with_options(config: Config, where: Mapping[str, object]) -> Sequence[Settings]:
    """The formats that need just the optional features that `where` asks for."""
    if "mcs_needs" not in where:
        return config.curves
    every = Results(tuple(unsimulated_curve(settings) for settings in config.curves))
    wanted = {curve.stated("mcs_needs") for curve in every.where({"mcs_needs": where["mcs_needs"]}).curves}
    return [settings for settings in config.curves if features_needed(settings) in wanted]


def _candidates(formats: Sequence[Settings], message_bits: int, options: DesignOptions) -> list[Candidate]:
    header_bits = 8 * int(options["header_bytes"])
    sizes = {settings.tbs for settings in formats}
    max_tbs = options["max_tbs"]
    if max_tbs is not None:
        require_range("max_tbs", max_tbs, low=min(sizes))
        sizes = {tbs for tbs in sizes if tbs <= max_tbs}
    largest = max(sizes)
    if header_bits >= largest:
        raise InputError(f"header_bytes = {header_bits // 8}: leaves no room in the largest block, of {largest} bits")
    return [
        Candidate.of(settings, message_bits, header_bits, options["target_bler"])
        for settings in formats
        if header_bits < settings.tbs <= largest
    ]


def _by_formats_found(report: Report, share: Callable[[], float]) -> Report:
    """Report progress as the share of the formats found.

    A design is many short campaigns, whose own fractions would run to 1 again and again.
    """
    return lambda status: report(Status(min(share(), 0.99), None, status.blocks))


def _row(closing: Closing, budget: Budget, stated_timing: StatedTiming, options: DesignOptions) -> DesignFormat:
    candidate, interval_db, margin_db = closing
    curve = unsimulated_curve(candidate.settings)
    keys = {name: curve.stated(name) for name in declarations(FormatKeys) if curve.stated(name) is not None}
    if "tones" not in keys:
        del keys["spacing_khz"]
    system = curve_facts.system_of(curve)
    timing = stated_timing.timing(_STANDARD_TIMING.get(system, system), "uplink").at(budget.rtt_ms)
    duration_ms = candidate.settings.duration_ms
    power = only(PowerOptions, options)
    return {
        **cast(FormatKeys, keys),
        "blocks": candidate.blocks,
        "airtime_ms": candidate.airtime_ms,
        "block_target_bler": candidate.target_bler,
        "snr_db": candidate.snr_db(budget.cn0_dbhz),
        "required_snr_db": interval_db[0],
        "margin_db": margin_db,
        "margin_low_db": closing.margin_low_db,
        "margin_high_db": closing.margin_high_db,
        **message_cost(timing, budget.rtt_ms, candidate.blocks, duration_ms, candidate.airtime_ms, power),
        "mcs_needs": str(curve.stated("mcs_needs") or ""),
    }
