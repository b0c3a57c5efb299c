"""`design`: from a message and a satellite to the formats that send it in the least airtime."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from linksim.analysis.curves import Curve, Results
from linksim.analysis.formats import format_text
from linksim.analysis.labels import label
from linksim.arguments import whole_number
from linksim.campaign.estimators import with_estimators
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.config import Config, Settings, load_config
from linksim.config.identity import facts_of
from linksim.config.model_limits import model_warnings
from linksim.config.reader import KEY_SECTIONS
from linksim.config.scenarios import as_config, given_scenario
from linksim.config.signalling import features_needed
from linksim.errors import InputError, require_probability, require_range
from linksim.harq.message import message_cost
from linksim.harq.timing import make_timing
from linksim.notes import Assumption, sorted_notes
from linksim.options.declaration import declarations, defaults_of, only, with_defaults
from linksim.options.design import DesignOptions, MessageBytes, PowerOptions
from linksim.options.signatures import public
from linksim.options.simulation import DEFAULT_MAX_BLOCKS
from linksim.progress import Report, Status
from linksim.questions.design_config import every_format, system_of
from linksim.records.containers import Table, record
from linksim.records.curves import CurveSettings, Facts
from linksim.records.design import Design, DesignFormat, FormatKeys
from linksim.scenario.stated import Scenario, completed
from linksim.scenario.world import StatedTiming
from linksim.scheduler import conflicts
from linksim.sky.link_budget import Budget, RadioLink, budget_of
from linksim.studies.candidates import Candidate
from linksim.studies.format_search import SHORTFALL_STEP_DB, Closing, FormatSearch
from linksim.text import key_name
from linksim.units import warn_of_wrong_units

_MAX_MESSAGE_BYTES = 10_000
_RATED_EIRP_DBM = 23.0  # at which the default `send_mw` holds
_STANDARD_TIMING = {"nb-iot": "nb-iot-3gpp"}  # the other is the paper's
_ALWAYS_STATED = ("profile", "delay_spread_ns", "k_factor_db", "speed_kmh", "max_cfo_hz", "antennas", "estimator")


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
    source = given.get("config") or as_config(given.get("scenario")) or {}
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
    config, notes = every_format(stated, system, budget, carrier_ghz, where)
    with_estimators(config, None)  # which refuses one that only Python can give
    candidates = _candidates(_with_options(config, where), 8 * message_bytes, options)

    run, count = RunOptions.of(given), int(options["top"])
    if run.progress:
        run = replace(run, progress=_by_formats_found(run.progress, lambda: len(search.found) / count))
    search_keys = {name: options.get(name) for name in ("target_bler", "precision_db")} | {
        "max_blocks": DEFAULT_MAX_BLOCKS
    }
    with open_campaign(output, config.sweep.seed, config.as_sections() | {"threshold": search_keys}, run) as campaign:
        search = FormatSearch(campaign, candidates, options["precision_db"], config.sweep.method)
        best = search.shortest(budget.cn0_dbhz, options["margin_db"], count)
        nearest = None if best else search.nearest(budget.cn0_dbhz - options["margin_db"])

    rows = Table(_row(closing, budget, stated_timing, options) for closing in best)
    notes = [*(_format_notes(best, rows, options) if best else [_shortfall_note(nearest)]), *notes]
    if search.unresolved:
        example = _text(search.unresolved[0])
        count_left_out = len(search.unresolved)
        text = f"{count_left_out} format(s) are left out whose BLER levels off near the target, as with {example}"
        notes.append(Assumption(text))
    notes += _link_notes(config, radio_link, budget)
    if best:
        notes += map(Assumption, _cost_notes(options, budget))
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
    if not best:
        result["shortfall_db"], result["nearest_format"] = (nearest[1], _text(nearest[0])) if nearest else (None, None)
    if scenario:
        result["scenario"] = scenario.name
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
    """With the config's carrier, and for an availability its environment, where the options give none."""
    radio_link, first = RadioLink.of(given), config.curves[0]
    if radio_link.direction != "uplink":
        raise InputError(f"direction = {radio_link.direction!r}: a design is for the uplink")
    warn_of_wrong_units(radio_link.named_values())
    return replace(
        radio_link,
        carrier_ghz=given.get("carrier_ghz") or first.carrier_ghz,
        environment=radio_link.environment or (first.environment if radio_link.availability else None),
    )


def _with_options(config: Config, where: Mapping[str, object]) -> Sequence[Settings]:
    """The formats that need just the optional features that `where` asks for."""
    if "mcs_needs" not in where:
        return config.curves
    every = Results(tuple(map(_curve, config.curves)))
    wanted = {curve.stated("mcs_needs") for curve in every.where({"mcs_needs": where["mcs_needs"]}).curves}
    return [settings for settings in config.curves if features_needed(settings) in wanted]


def _candidates(formats: Sequence[Settings], message_bits: int, options: DesignOptions) -> list[Candidate]:
    header_bits, max_tbs = 8 * int(options["header_bytes"]), options["max_tbs"]
    sizes = sorted({settings.tbs for settings in formats})
    if max_tbs is not None:
        require_range("max_tbs", max_tbs, low=sizes[0])
    largest = max(tbs for tbs in sizes if tbs <= (max_tbs or tbs))
    if header_bits >= largest:
        raise InputError(f"header_bytes = {header_bits // 8}: leaves no room in the largest block, of {largest} bits")
    return [
        Candidate.of(settings, message_bits, header_bits, options["target_bler"])
        for settings in formats
        if header_bits < settings.tbs <= largest
    ]


def _by_formats_found(report: Report, share: Callable[[], float]) -> Report:
    """A design is many short campaigns, whose own fractions would run to 1 again and again."""
    return lambda status: report(Status(min(share(), 0.99), None, status.blocks))


def _curve(settings: Settings) -> Curve:
    return Curve(cast(CurveSettings, settings.model_dump(mode="json")), (), cast(Facts, facts_of(settings)))


def _text(candidate: Candidate) -> str:
    return f"{candidate.blocks} x " * (candidate.blocks > 1) + format_text(_curve(candidate.settings))


def _row(closing: Closing, budget: Budget, stated_timing: StatedTiming, options: DesignOptions) -> DesignFormat:
    candidate, (required_db, _, _), margin_db = closing
    curve, snr_db = _curve(candidate.settings), candidate.snr_db(budget.cn0_dbhz)
    keys = {name: curve.stated(name) for name in declarations(FormatKeys) if curve.stated(name) is not None}
    if "tones" not in keys:
        del keys["spacing_khz"]
    system = conflicts.system_of(curve)
    timing = stated_timing.timing(_STANDARD_TIMING.get(system, system), "uplink").at(budget.rtt_ms)
    duration_ms, power = candidate.settings.duration_ms, only(PowerOptions, options)
    return {
        **cast(FormatKeys, keys),
        "blocks": candidate.blocks,
        "airtime_ms": candidate.airtime_ms,
        "block_target_bler": candidate.target_bler,
        "snr_db": snr_db,
        "required_snr_db": required_db,
        "margin_db": margin_db,
        "margin_low_db": closing.margin_low_db,
        "margin_high_db": closing.margin_high_db,
        **message_cost(timing, budget.rtt_ms, candidate.blocks, duration_ms, candidate.airtime_ms, power),
        "mcs_needs": str(curve.stated("mcs_needs") or ""),
    }


def _shortfall_note(nearest: tuple[Candidate, float] | None) -> str:
    if nearest is None:
        return "nothing closes, and more power would not help: in this channel the BLER levels off above the target"
    candidate, shortfall_db = nearest
    return (
        f"nothing closes: the nearest format ({_text(candidate)}; {candidate.airtime_ms:,.0f} ms of airtime) needs "
        f"about {shortfall_db:g} dB more, found in steps of {SHORTFALL_STEP_DB:g} dB"
    )


def _format_notes(best: list[Closing], rows: Table[DesignFormat], options: DesignOptions) -> list[str]:
    notes: list[str] = []
    if rows[0]["margin_low_db"] < options["margin_db"]:
        notes.append("the first format closes by less than the doubt in its margin; see --precision-db and --margin-db")
    if any(row["blocks"] > 1 for row in rows):
        split = "where the message is split, each block has a lower target, so that the whole meets target_bler"
        notes.append(Assumption(split))
    for number, row in enumerate(rows, 1):
        if row["mcs_needs"]:
            advice = "--where mcs_needs=none leaves such formats out"
            notes.append(Assumption(f"format {number} needs {row['mcs_needs']}; {advice}"))
    if any(row.get("battery_years", 0) is None for row in rows):
        notes.append(f"with some formats, {options['messages_per_day']:g} messages do not fit in a day")
    for each in best:
        warnings = model_warnings(each.candidate.settings, each.required_db[0])
        notes += (f"{warning}: margins may be over 0.1 dB too good" for warning in warnings)
    return list(dict.fromkeys(notes))


def _link_notes(config: Config, radio_link: RadioLink, budget: Budget) -> list[str]:
    curve = _curve(config.curves[0])
    names = [
        name
        for name in Settings.model_fields
        if name in (*_ALWAYS_STATED, "window_subframes") or (name in config.given and KEY_SECTIONS[name] != "link")
    ]
    settings: Mapping[str, object] = {**curve.settings, "taps": None}
    return [
        Assumption(f"the channel and receiver have {label(settings, names)}; see --config and --set"),
        *budget.notes,
        *conflicts.budget_conflicts([curve], radio_link, budget),
        *conflicts.environment_conflicts([curve], [budget]),
    ]


def _cost_notes(options: DesignOptions, budget: Budget) -> list[str]:
    notes = [
        f"latency and energy are of a first try, from the first grant of {options['grant_repetitions']} subframe(s), "
        f"with {options['header_bytes']} header bytes a block and {options['wake_mj']:g} mJ for a position fix and "
        "random access",
        f"the terminal draws {options['send_mw']:g} mW sending, {options['receive_mw']:g} listening, "
        f"{options['idle_mw']:g} idle and {options['sleep_mw']:g} asleep; the defaults are the common NB-IoT model's "
        "at 23 dBm, which we could not confirm in TR 45.820",
    ]
    if budget.eirp_dbm != _RATED_EIRP_DBM and options["send_mw"] == defaults_of(PowerOptions)["send_mw"]:
        notes.append(f"the power drawn does not follow eirp_dbm = {budget.eirp_dbm:g}; give your own with --send-mw")
    if options["messages_per_day"] is not None:
        notes.append(
            f"the battery holds {options['battery_wh']:g} Wh and has no self-discharge; the default is TR 45.820's, as "
            "other authors quote it"
        )
    return notes
