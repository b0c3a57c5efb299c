"""The columns by which a row says what lies between a C/N0 and its format's SNR."""

import math

from linksim.lookup.rows import lut_row
from linksim.phy.numerology import PRB_HZ
from linksim.records.curves import LutRow
from linksim.sky.derating import Derating
from linksim.sky.power_class import Waveform

DERATING_COLUMNS = ("power_reduction_db", "cir_db")
_USUAL_SPACING_KHZ = 15


def row_bandwidth_hz(row: LutRow) -> float:
    """Return the bandwidth of the row's format. A row that states no allocation is of one PRB."""
    if row.get("bandwidth_hz"):
        return row["bandwidth_hz"]
    tones = row.get("tones")
    if tones:
        return tones * 1000 * (row.get("spacing_khz") or _USUAL_SPACING_KHZ)
    prbs = row.get("prbs")
    if prbs:
        return prbs * PRB_HZ
    return PRB_HZ


def row_waveform(row: LutRow) -> Waveform:
    """Return the waveform of the row's format. A row that states no modulation is of QPSK."""
    system = row.get("system") if row.get("system") in ("lte-m", "nb-iot") else None
    return Waveform(row_bandwidth_hz(row), system, row.get("modulation") or "qpsk")


def row_derating(row: LutRow) -> Derating:
    """Return the derating that the row's C/N0 counts."""
    reduction_db = row.get("power_reduction_db")
    return Derating(row_bandwidth_hz(row), 0.0 if reduction_db is None else reduction_db, row.get("cir_db"))


def derating_columns(derating: Derating | None) -> LutRow:
    """Return the columns that state a scenario's derating. A table without one has none."""
    if derating is None:
        return {}
    cir_db = None if derating.cir_db is None else round(derating.cir_db, 3)
    return {"power_reduction_db": derating.power_reduction_db, "cir_db": cir_db}


def rounded_up_db(value_db: float) -> float:
    """Round up to the C table's hundredths, so that both tables give the same answers."""
    return math.ceil(round(100 * value_db, 6)) / 100


def rebased(row: LutRow, derating: Derating | None, margin_db: float = 0.0) -> LutRow | None:
    """Return the row with the C/N0 that another derating and a further margin take.

    The result is None for a row of a table by C/N0 whose SNR the interference rules out.
    """
    own = row_derating(row)
    changed: dict[str, object] = {name: value for name, value in row.items() if name not in DERATING_COLUMNS}
    changed |= derating_columns(derating)
    new = row_derating(lut_row(changed))
    if "use_from_cn0_dbhz" in row:
        cn0_dbhz = new.cn0_dbhz(own.snr_db(row["use_from_cn0_dbhz"]) + margin_db)
        if math.isinf(cn0_dbhz):
            return None
        changed["use_from_cn0_dbhz"] = rounded_up_db(cn0_dbhz)
    required_db = row.get("required_snr_db")
    if "required_cn0_dbhz" in row and required_db is not None and new != own:
        changed["required_cn0_dbhz"] = finite_cn0_dbhz(new, required_db)
    in_place = {name: changed[name] for name in row if name in changed}
    return lut_row(in_place | changed)


def finite_cn0_dbhz(derating: Derating, snr_db: float) -> float | None:
    """Return the C/N0 that gives this SNR, or None if the interference rules it out."""
    cn0_dbhz = derating.cn0_dbhz(snr_db)
    return None if math.isinf(cn0_dbhz) else round(cn0_dbhz, 3)
