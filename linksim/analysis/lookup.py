"""Lookup tables: the SNR that each curve needs, and the fewest repetitions for an SNR."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from linksim.analysis.c_header import to_c_header
from linksim.analysis.crossing import NOT_REACHED, REACHED, bler_at, required_snr, usable_from_db
from linksim.analysis.curves import Curve, families, varying_settings
from linksim.analysis.loading import Source, load
from linksim.errors import InputError, require_probability, require_range
from linksim.files import output_path, write_whole
from linksim.store.tables_out import to_csv, to_json, to_markdown

_WRITERS = {".csv": to_csv, ".json": to_json, ".md": to_markdown, ".h": to_c_header}


def lut(
    source: Source,
    target_bler: float | Sequence[float] = 0.1,
    output: str | Path | None = None,
    *,
    snr_db: float | None = None,
    cn0_dbhz: float | None = None,
    margin_db: float = 0.0,
    conservative: bool = False,
    **where: Any,
) -> list[dict[str, Any]]:
    """A row per target and curve, with its required SNR and the SNR range in which to choose it.

    Given `snr_db`, or `cn0_dbhz` to compare bandwidths, a row per target and TBS with the fewest repetitions.
    `margin_db` is added to every requirement; `conservative` takes the upper end of its interval.
    """
    targets = list(dict.fromkeys(target_bler)) if isinstance(target_bler, Sequence) else [target_bler]
    for target in targets:
        require_probability("target_bler", target)
    for name, value in {"margin_db": margin_db, "snr_db": snr_db, "cn0_dbhz": cn0_dbhz}.items():
        require_range(name, value or 0, -200, 200)
    if snr_db is not None and cn0_dbhz is not None:
        raise InputError("give snr_db or cn0_dbhz, not both")
    is_query = snr_db is not None or cn0_dbhz is not None
    path = output and output_path(output, tuple(_WRITERS)[: 3 if is_query else 4], inputs=(source,))
    curves = load(source, **where).curves
    if conservative and any(point.bler_high is None for curve in curves for point in curve.points):
        raise InputError("conservative mode needs intervals: give the table a column blocks, or use a margin")
    names = ["tbs", *(name for name in varying_settings(curves) if name not in ("tbs", "repetitions"))]

    rows = []
    for target in targets:
        for family in families(curves):
            head = {name: family[0].settings.get(name) for name in names} | {"target_bler": target}
            starts = [_start_db(curve, target, margin_db, conservative) for curve in family]
            if is_query:
                at_db = snr_db if snr_db is not None else (cn0_dbhz or 0) - _bandwidth_db(family[0])
                rows.append(head | _answer(family, starts, at_db))
            else:
                rows += [head | row for row in _requirements(family, starts, target)]
    if path:
        write_whole(path, _WRITERS[path.suffix.lower()](rows).encode())
    return rows


def fewest_repetitions(family: Sequence[Curve], snr_db: float, target_bler: float) -> Curve | None:
    starts = (usable_from_db(curve, target_bler) for curve in family)
    return next((curve for curve, start in zip(family, starts) if start is not None and start <= snr_db), None)


def duration_ms(curve: Curve) -> int | None:
    """Of one transmission. A table that does not say is taken as LTE-M, with 1 ms a repetition."""
    return curve.facts.get("duration_ms", curve.repetitions)


def bandwidth_hz(curve: Curve) -> float:
    """A table that does not say is taken as one PRB."""
    return curve.facts.get("bandwidth_hz", 180_000)


def _bandwidth_db(curve: Curve) -> float:
    return 10 * math.log10(bandwidth_hz(curve))


def _start_db(curve: Curve, target: float, margin_db: float, conservative: bool) -> float | None:
    usable_db = usable_from_db(curve, target, conservative)
    return None if usable_db is None else usable_db + margin_db


def _requirements(family: list[Curve], starts: list[float | None], target: float) -> list[dict[str, Any]]:
    rows, end_db = [], None
    for curve, start_db in zip(family, starts):
        required = required_snr(curve, target)
        is_chosen = start_db is not None and (end_db is None or start_db < end_db)
        row = {
            "repetitions": curve.repetitions,
            "required_snr_db": required.snr_db,
            "required_snr_low_db": required.low_db,
            "required_snr_high_db": required.high_db,
            "status": required.status,
            "use_from_snr_db": start_db if is_chosen else None,
            "use_below_snr_db": end_db if is_chosen else None,
            "duration_ms": duration_ms(curve),
            "bandwidth_hz": bandwidth_hz(curve),
            "required_cn0_dbhz": None if required.snr_db is None else required.snr_db + _bandwidth_db(curve),
            "signallable": curve.facts.get("signallable"),
        }
        rows.append(_rounded(row))
        end_db = start_db if is_chosen else end_db
    return rows


def _answer(family: list[Curve], starts: list[float | None], snr_db: float) -> dict[str, Any]:
    usable = [(curve, start_db) for curve, start_db in zip(family, starts) if start_db is not None]
    for curve, start_db in usable:
        if start_db <= snr_db:
            row = {"snr_db": snr_db, "repetitions": curve.repetitions, "margin_db": snr_db - start_db}
            more = {"bler": bler_at(curve, snr_db), "duration_ms": duration_ms(curve), "status": REACHED}
            return _rounded(row | more)
    margin_db = max((snr_db - start_db for _, start_db in usable), default=None)
    row = {"snr_db": snr_db, "repetitions": None, "margin_db": margin_db, "bler": None, "duration_ms": None}
    return _rounded(row | {"status": NOT_REACHED})


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {name: round(value, 3) if "_db" in name and value is not None else value for name, value in row.items()}
