"""The points of a BLER table, gathered into curves."""

import json
import logging
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

from linksim.analysis.curves import Curve, Point, Results
from linksim.analysis.intervals import binomial_interval
from linksim.analysis.table_facts import Keys, derived_facts
from linksim.config.channels.table_sizes import block_size, is_lte_m_data
from linksim.config.identity import brought_up_to_date
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.records.curves import CurveSettings, Facts
from linksim.tables.csv_in import TablePoint, read_bler_table
from linksim.tables.table_roles import FACT_COLUMNS, SETTING_COLUMNS, TableOptions
from linksim.tables.table_values import given_value
from linksim.text import key_name
from linksim.units import warn_of_wrong_units

_OWN_KEYS = ("method", "model_version")  # of an export, beside the config's
_OWN_FACTS = (*FACT_COLUMNS, "mcs", "ce_mode")
_OUTPUT_KEYS = ("target_bler", "bler_is_bound", "use_from_snr_db", "use_below_snr_db")  # no label may overwrite them

log = logging.getLogger(__name__)


def table_results(path: Path, where: Mapping[str, object], options: TableOptions) -> Results:
    """A setting that `where` names and the table does not state is taken to hold for all its curves."""
    grouped: dict[tuple[tuple[str, object], ...], dict[float, TablePoint]] = {}
    for point in read_bler_table(path, options):
        earlier = grouped.setdefault(tuple(point.settings.items()), {}).setdefault(point.snr_db, point)
        if replace(earlier, line=point.line) != point:
            raise InputError(
                f"{path}: lines {earlier.line} and {point.line} give one curve two values at {point.snr_db:g} dB; "
                "remove one, or name the column that tells the curves apart with --column label=HEADING"
            )
    curves: list[Curve] = []
    guesses: list[str] = []
    lines = [min(point.line for point in by_snr.values()) for by_snr in grouped.values()]
    completed = _completed(path, [dict(stated) for stated in grouped], lines, where, guesses)
    for (stated, by_snr), complete in zip(grouped.items(), completed):
        rows = [by_snr[snr_db] for snr_db in sorted(by_snr)]
        try:
            settings, facts = _own_export(dict(stated)) or _described(complete, guesses)
        except InputError as error:
            raise InputError(f"{path}: line {rows[0].line}: {error}") from None
        answers = {answer.target_bler: answer for row in rows for answer in row.thresholds}
        curves.append(Curve(cast(CurveSettings, settings), tuple(map(_point, rows)), cast(Facts, facts), answers))
    for guess in dict.fromkeys(guesses):
        log.warning("%s: %s", path, guess)
    warn_of_wrong_units(pair for curve in curves for pair in {**curve.settings, **curve.facts}.items())
    if not all("model_version" in curve.settings for curve in curves):  # an export keeps its file's order
        curves.sort(key=lambda curve: (curve.tbs or 0, curve.repetitions or 0))
    return Results(tuple(_told_apart(curves)))


def _completed(
    path: Path, curves: list[Keys], lines: list[int], where: Mapping[str, object], guesses: list[str]
) -> list[Keys]:
    """Add to each curve's settings those that the user states, and the TBS where the others fix it.

    A TBS from the user then selects curves. It replaces the standard's only where that is the same for all curves.
    """
    wanted = {key_name(spelling): value for spelling, value in where.items()}
    stated = {name for curve in curves for name in curve}
    if "tones" in stated and {"tbs", "itbs"} & {*stated, *wanted}:
        stated.add("mcs")  # it follows from these, and so it selects curves
    assumed = _assumed({name: value for name, value in wanted.items() if name != "tbs"}, stated)
    curves = [curve | assumed for curve in curves]
    notes: list[str] = []
    sizes = _standard_sizes(path, curves, lines, notes)
    found = set(sizes) - {None}
    if len(found) <= 1:
        given = _assumed({"tbs": wanted.get("tbs")}, stated)
        if given and given["tbs"] not in found:
            guesses += _doubts_of_a_given_tbs(curves, given["tbs"], found, wanted)
            return [curve | given for curve in curves]
    guesses += notes
    return [curve if tbs is None else {"tbs": tbs, **curve} for curve, tbs in zip(curves, sizes)]


def _standard_sizes(path: Path, curves: list[Keys], lines: list[int], notes: list[str]) -> list[int | None]:
    """The TBS that each curve's index and allocation fix. If one fails, the table follows other rules, and none is."""
    sizes: list[int | None] = []
    sources = []
    for curve, line in zip(curves, lines):
        try:
            size = block_size(curve)
        except InputError as error:
            raise InputError(f"{path}: line {line}: {error}") from None
        if size and size.tbs is None:
            notes.append(f"it gives no TBS, and none is looked up, because of line {line}: {size.note}")
            return [None] * len(curves)
        sizes.append(size.tbs if size else None)
        if size:
            sources.append(f"it gives no TBS, so {size.note}")
    notes += sources
    return sizes


def _doubts_of_a_given_tbs(
    curves: list[Keys], tbs: object, standard: set[int | None], wanted: Container[str]
) -> list[str]:
    """The warning that is due, if any, when the user's TBS is put on every curve."""
    if standard:
        (found,) = standard
        return [f"its TBS is taken as {tbs}, as given, though its MCS or I_TBS and allocation make {found}"]
    # In NB-IoT each MCS carries the same TBS in another time, which is then worked out.
    of_lte_m = [curve for curve in curves if is_lte_m_data(curve)]
    for name in ("mcs", "itbs", "cqi"):
        if name not in wanted and len({curve.get(name) for curve in of_lte_m}) > 1:
            return [
                f"every {name} is taken to carry the given {tbs} bits, though the TBS usually grows with it; pick one "
                f"with --where {name}=N, or give the table a column tbs"
            ]
    return []


def _assumed(wanted: Mapping[str, object], stated: set[str]) -> Keys:
    assumed: Keys = {}
    for name, value in wanted.items():
        is_free = name in (*SETTING_COLUMNS, *FACT_COLUMNS) and name not in stated
        if is_free and isinstance(value, list):
            raise InputError(f"the table does not state {name}, so its curves can take one value, not {len(value)}")
        if is_free and value is not None:
            assumed[name] = given_value(name, value)
    return assumed


def _own_export(stated: Keys) -> tuple[Keys, Keys] | None:
    """The settings and facts as the result file has them; None for any other table."""
    keys = {name: value for name, value in stated.items() if name not in (*_OWN_KEYS, *_OWN_FACTS)}
    if not stated.keys() >= set(_OWN_KEYS) or not keys.keys() >= {"tbs", "repetitions", "channel", "prbs", "tones"}:
        return None
    with suppress(ValueError, RecursionError):
        keys["taps"] = json.loads(str(keys["taps"])) if keys.get("taps") else None
    current = brought_up_to_date({name: value for name, value in keys.items() if name in Settings.model_fields})
    if current is None:
        return None
    added = {name: value for name, value in stated.items() if name not in (*Settings.model_fields, *_OWN_FACTS)}
    return current[0] | added, current[1]


def _described(stated: Keys, guesses: list[str]) -> tuple[Keys, Keys]:
    settings = {f"table_{name}" if name in _OUTPUT_KEYS else name: value for name, value in stated.items()}
    given = {name: value for name in FACT_COLUMNS if (value := settings.pop(name, None)) is not None}
    return settings, derived_facts(settings, given, guesses) | given


def _told_apart(curves: list[Curve]) -> list[Curve]:
    """A bandwidth or a duration becomes a setting where no other setting accounts for it."""
    for fact, beside in (("bandwidth_hz", {"repetitions": None}), ("duration_ms", {})):
        values: dict[str, set[object]] = {}
        for curve in curves:
            values.setdefault(repr({**curve.settings, **beside}), set()).add(curve.facts.get(fact))
        if any(len(found) > 1 for found in values.values()):
            curves = [curve.with_settings({fact: curve.facts.get(fact)}) for curve in curves]
    return curves


def _point(row: TablePoint) -> Point:
    errors = round(row.bler * row.blocks) if row.blocks and row.errors is None else row.errors
    low, high = row.interval or (binomial_interval(errors or 0, row.blocks) if row.blocks else (None, None))
    return Point(row.snr_db, row.bler, low, high, row.blocks, errors, row.bler_after, is_searched=row.is_searched)
