"""The points of a BLER table, gathered into curves."""

import json
import logging
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from linksim.analysis.curves import Curve, Point, Results, curve_of, repetitions_order, tbs_order
from linksim.analysis.intervals import binomial_interval
from linksim.analysis.table_facts import Keys, derived_facts
from linksim.config.channels.table_sizes import block_size, is_lte_m_data
from linksim.config.identity import brought_up_to_date
from linksim.config.settings import Settings
from linksim.errors import InputError
from linksim.tables.csv_in import TablePoint, read_bler_table
from linksim.tables.table_roles import FACT_COLUMNS, SETTING_COLUMNS, TableOptions
from linksim.tables.table_values import given_value
from linksim.text import key_name
from linksim.units import warn_of_wrong_units

_OWN_KEYS = ("method", "model_version")  # An export has these beside the config's keys.
_OWN_FACTS = (*FACT_COLUMNS, "mcs", "ce_mode")
# Results have columns of these names, which no label of a table may overwrite.
_OUTPUT_KEYS = ("target_bler", "bler_is_bound", "use_from_snr_db", "use_below_snr_db")

log = logging.getLogger(__name__)


def table_results(path: Path, where: Mapping[str, object], options: TableOptions) -> Results:
    """Read a BLER table as curves.

    A setting that `where` names and the table does not state is taken to hold for all its curves.
    """
    grouped: dict[tuple[tuple[str, object], ...], dict[float, TablePoint]] = {}
    for point in read_bler_table(path, options):
        by_snr = grouped.setdefault(tuple(point.settings.items()), {})
        earlier = by_snr.setdefault(point.snr_db, point)
        if replace(earlier, line=point.line) != point:
            raise InputError(
                f"{path}: lines {earlier.line} and {point.line} give one curve two values at "
                f"{point.snr_db:g} dB; remove one, "
                "or name the column that tells the curves apart with --column label=HEADING"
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
        curves.append(curve_of(settings, [_point(row) for row in rows], facts, answers))
    for guess in dict.fromkeys(guesses):
        log.warning("%s: %s", path, guess)
    stated_values: list[tuple[str, object]] = []
    for curve in curves:
        stated_values += {**curve.settings, **curve.facts}.items()
    warn_of_wrong_units(stated_values)
    is_export = all("model_version" in curve.settings for curve in curves)
    if not is_export:  # An export keeps its file's order.
        curves.sort(key=lambda curve: (tbs_order(curve), repetitions_order(curve)))
    return Results(tuple(_told_apart(curves)))


def _completed(
    path: Path,
    curves: list[Keys],
    lines: list[int],
    where: Mapping[str, object],
    guesses: list[str],
) -> list[Keys]:
    """Add to each curve's settings those that the user states, and the TBS where the others fix it.

    A TBS from the user then selects curves. It replaces the standard's only where that is the same
    for all curves.
    """
    wanted = {key_name(spelling): value for spelling, value in where.items()}
    stated = {name for curve in curves for name in curve}
    if "tones" in stated and {"tbs", "itbs"} & {*stated, *wanted}:
        stated.add("mcs")  # The MCS follows from these, and so it selects curves.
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


def _standard_sizes(
    path: Path,
    curves: list[Keys],
    lines: list[int],
    notes: list[str],
) -> list[int | None]:
    """Look up the TBS that each curve's index and allocation fix.

    If that fails for one curve, the table follows other rules, and no TBS is looked up at all.
    """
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
    curves: list[Keys],
    tbs: object,
    standard: set[int | None],
    wanted: Container[str],
) -> list[str]:
    """Return the warning that is due, if any, when the user's TBS is put on every curve."""
    if standard:
        (found,) = standard
        return [f"its TBS is taken as {tbs}, as given, though its MCS or I_TBS and allocation make {found}"]
    # In NB-IoT each MCS carries the same TBS in another time, which is then worked out.
    of_lte_m = [curve for curve in curves if is_lte_m_data(curve)]
    for name in ("mcs", "itbs", "cqi"):
        if name not in wanted and len({curve.get(name) for curve in of_lte_m}) > 1:
            return [
                f"every {name} is taken to carry the given {tbs} bits, "
                f"though the TBS usually grows with it; pick one with --where {name}=N, "
                "or give the table a column tbs"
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
    """Return the settings and facts of linksim's own export as its result file has them.

    Any other table gives None.
    """
    keys = {name: value for name, value in stated.items() if name not in (*_OWN_KEYS, *_OWN_FACTS)}
    if not all(name in stated for name in _OWN_KEYS):
        return None
    if not all(name in keys for name in ("tbs", "repetitions", "channel", "prbs", "tones")):
        return None
    with suppress(ValueError, RecursionError):
        keys["taps"] = json.loads(str(keys["taps"])) if keys.get("taps") else None
    config_keys = {name: value for name, value in keys.items() if name in Settings.model_fields}
    current = brought_up_to_date(config_keys)
    if current is None:
        return None
    covered = (*Settings.model_fields, *_OWN_FACTS)
    added = {name: value for name, value in stated.items() if name not in covered}
    settings, facts = current
    return settings | added, facts


def _described(stated: Keys, guesses: list[str]) -> tuple[Keys, Keys]:
    """Part what a foreign table states into settings and facts, and add the facts that follow."""
    settings: Keys = {}
    for name, value in stated.items():
        if name in _OUTPUT_KEYS:
            settings[f"table_{name}"] = value
        elif name not in FACT_COLUMNS:
            settings[name] = value
    given = {name: stated[name] for name in FACT_COLUMNS if stated.get(name) is not None}
    return settings, derived_facts(settings, given, guesses) | given


def _told_apart(curves: list[Curve]) -> list[Curve]:
    """Make a bandwidth or a duration a setting, where no other setting accounts for it."""
    for fact, beside in (("bandwidth_hz", {"repetitions": None}), ("duration_ms", {})):
        values: dict[str, set[object]] = {}
        for curve in curves:
            others = repr({**curve.settings, **beside})
            values.setdefault(others, set()).add(curve.facts.get(fact))
        if any(len(found) > 1 for found in values.values()):
            curves = [curve.with_settings({fact: curve.facts.get(fact)}) for curve in curves]
    return curves


def _point(row: TablePoint) -> Point:
    errors = row.errors
    low: float | None = None
    high: float | None = None
    if row.blocks:
        if errors is None:
            errors = round(row.bler * row.blocks)
        if row.interval is None:
            low, high = binomial_interval(errors, row.blocks)
    if row.interval is not None:
        low, high = row.interval
    return Point(
        row.snr_db,
        row.bler,
        low,
        high,
        row.blocks,
        errors,
        row.bler_after,
        is_searched=row.is_searched,
    )
