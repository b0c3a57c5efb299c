"""The [sweep] section: which SNRs to run, and when a point or a curve ends."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import TypeAdapter, ValidationError

from linksim.config.fields import Choice, Fraction, Frozen, Real, Whole, key, validate, whole
from linksim.errors import InputError

MAX_POINTS = 100_000
MAX_BLOCKS = 10**12
SNR_LIMIT_DB = 80
SNR_DECIMALS = 6

_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(list[Real])


class SweepSettings(Frozen):
    """The keys of [sweep]: the SNRs, the rules for stopping, the seed and the sampling method."""

    snr_db: tuple[float, ...] = key("sweep", tuple(map(float, range(-16, 13))), "a list of numbers")
    min_errors: Whole = whole("sweep", 200, 1, MAX_BLOCKS)
    max_blocks: Whole = whole("sweep", 100_000, 1, MAX_BLOCKS)
    bler_floor: Fraction = key("sweep", 1e-3, "at least 0 (no floor) and below 1", ge=0, lt=1)
    seed: Whole = whole("sweep", 1, 0, 2**63 - 1)
    method: Annotated[Literal["plain", "importance", "fast"], Choice] = key(
        "sweep", "plain", '"plain", "fast" or "importance"'
    )


IMPORTANCE_BLER_FLOOR = 1e-7


def make_sweep_settings(given: Mapping[str, object]) -> SweepSettings:
    """Check the keys of [sweep], and fill in their defaults."""
    values = dict(given)
    if "snr_db" in values:
        values["snr_db"] = _snr_grid(values["snr_db"])
    sweep = validate(SweepSettings, values)
    if sweep.method == "importance" and "bler_floor" not in values:
        return sweep.model_copy(update={"bler_floor": IMPORTANCE_BLER_FLOOR})
    return sweep


def rounded_snr_db(snr_db: float) -> float:
    """Round an SNR as points are keyed by it, so that 0.1 + 0.2 is 0.3, and -0.0 is 0."""
    return round(float(snr_db), SNR_DECIMALS) + 0.0


def _snr_grid(given: object) -> tuple[float, ...]:
    """Turn a number, a list or an inclusive range into ascending, distinct SNRs."""

    def refuse(wanted: str) -> InputError:
        return InputError(f"sweep.snr_db = {given!r}: {wanted}")

    def numbers(values: list[object]) -> list[float]:
        try:
            parsed = _NUMBERS.validate_python(values)
        except ValidationError:
            raise refuse("must be a number, a list of numbers, or { start, stop, step }") from None
        if not all(map(math.isfinite, parsed)):
            raise refuse("must hold finite numbers, not NaN or infinity")
        return parsed

    if isinstance(given, Mapping):
        if not {"start", "stop"} <= set(given) <= {"start", "stop", "step"}:
            raise refuse("a range has the keys start, stop and step")
        start, stop, step = numbers([given["start"], given["stop"], given.get("step", 1)])
        if step <= 0 or stop < start:
            raise refuse("the range is empty; it needs start <= stop and a positive step")
        if (stop - start) / step >= MAX_POINTS:
            raise refuse(f"is past the limit of {MAX_POINTS:,} points; use a larger step")
        points = math.floor((stop - start) / step + 1e-9) + 1
        grid = [start + number * step for number in range(points)]
    else:
        grid = numbers(given if isinstance(given, list) else [given])
    if not grid:
        raise refuse("is empty; give at least one SNR")
    if max(map(abs, grid)) > SNR_LIMIT_DB:
        raise refuse(f"must lie between -{SNR_LIMIT_DB} and {SNR_LIMIT_DB} dB")
    return tuple(sorted(set(map(rounded_snr_db, grid))))
