"""3GPP's requirements on the downlink and on ACKs, as settings.

docs/evidence/validation.md explains each assumption.
"""

from collections.abc import Iterator

from linksim.conformance.requirements import RECEIVER, Requirement, Row
from linksim.phy.acks import NPUSCH_ACK_SLOTS
from linksim.phy.numerology import NUMEROLOGIES
from linksim.resources import read_table

_WINDOW_SUBFRAMES = 16
_ACK_WINDOW_SUBFRAMES = {"15": 4, "3.75": 16}  # as for the NPUSCH's single tone, TS 36.104 A.16
_NPDSCH_GAP_MS = 25  # to the ACK, its 2 ms, 3 to a grant, and 8 from the grant's end to the data
_TWO_BLOCK_CHANNEL = "R.NB.8"  # interleaves two blocks of one grant
_TRANSMIT_DIVERSITY = "2"  # the transmission mode


def loop_requirements() -> list[Requirement]:
    """List the requirements on the downlink's data and grants, and on ACKs."""
    return [*_npdsch(), *_npdcch(), *_pdsch(), *_mpdcch(), *_npusch_acks(), *_pucch()]


def _npdsch() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_npdsch_36101"):
        if row["reference_channel"] != _TWO_BLOCK_CHANNEL:
            keys = _nb_iot_carrier(row) | _data(row, _NPDSCH_GAP_MS + int(row["npdcch_repetitions"]))
            keys["downlink_subframes"] = row["subframes"]
            yield _requirement("npdsch", row, keys, [row["deployment"], row["carrier"]], ("HARQ gap", "no lost grants"))


def _npdcch() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_npdcch_36101"):
        keys = _nb_iot_carrier(row) | {"tbs": row["dci_bits"], "aggregation": row["ncces"]}
        yield _requirement("npdcch", row, keys, [row["deployment"], row["carrier"]])


def _pdsch() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_pdsch_36101"):
        if row["transmission_mode"] == _TRANSMIT_DIVERSITY and row["modulation"] != "64QAM":
            gap_ms = int(row["period_ms"]) - int(row["repetitions"])
            keys = _lte_m_cell(row) | _data(row, gap_ms)
            keys["prbs"] = row["n_prb"]
            assumed = ("HARQ gap", "no lost grants", *_hop_distance(row))
            yield _requirement("pdsch", row, keys, [f"mode {row['ce_mode']}"], assumed)


def _mpdcch() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_mpdcch_36101"):
        keys = _lte_m_cell(row) | {"tbs": row["dci_bits"], "aggregation": row["ecces"], "mapping": row["transmission"]}
        keys["precoder_subframes"] = row["precoder_update_ms"] or None
        assumed = ("DMRS alone" if row["crs_aided"] == "yes" else "cycled precoders", *_hop_distance(row))
        yield _requirement("mpdcch", row, keys, [f"mode {row['ce_mode']}", row["transmission"]], assumed)


def _npusch_acks() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_npusch_format2"):
        spacing = row["spacing_khz"]
        duration_ms = int(row["repetitions"]) * NPUSCH_ACK_SLOTS * NUMEROLOGIES[float(spacing)].slot_ms
        keys = {"spacing_khz": spacing, "window_subframes": _ACK_WINDOW_SUBFRAMES[spacing]}
        offset_hz = float(row["accumulated_frequency_offset_hz"])
        assumed = ("offset as a ramp",) if offset_hz else ()
        yield _requirement("npusch-ack", row, _ack(row, offset_hz, duration_ms) | keys, [f"{spacing} kHz"], assumed)


def _pucch() -> Iterator[Requirement]:
    for row in read_table("conformance", "snr_pucch_1a"):
        offset_hz = float(row["frequency_offset_hz"])
        repetitions = int(row["repetitions"])
        keys = _ack(row, offset_hz, repetitions) | {
            "ce_mode": "A" if repetitions <= 8 else "B",
            "hop_interval_subframes": 0,
            "hop_offset_prbs": int(row["cell_n_prb"]) - 1,
            "timing_drift_us_per_s": 1000 * float(row["timing_step_us_per_subframe"]),
        }
        if row["hop_interval_ms"]:
            keys["hop_interval_subframes"] = row["hop_interval_ms"]
        assumed: tuple[str, ...] = ("SNR in one PRB",)
        if offset_hz:
            assumed += ("offset as a ramp", "no hopping")
        yield _requirement("pucch", row, keys, [f"{row['bandwidth_mhz']} MHz"], assumed)


def _nb_iot_carrier(row: Row) -> dict[str, object]:
    keys: dict[str, object] = {name: row[name] for name in ("deployment", "carrier")}
    return keys | {"ports": row["nrs_ports"], "crs_ports": int(row["crs_ports"]) or None}


def _lte_m_cell(row: Row) -> dict[str, object]:
    keys: dict[str, object] = {
        "ce_mode": row["ce_mode"],
        "ports": row["tx_antennas"],
        "start_symbol": row["start_symbol"],
    }
    hopping = {"hop_interval_subframes": row["hop_interval_ms"], "hop_narrowbands": row["hop_narrowbands"]}
    return keys | hopping if _hop_distance(row) else keys


def _hop_distance(row: Row) -> tuple[str, ...]:
    """Name the assumption that a row makes if it hops."""
    if row["hop_interval_ms"] == "0":
        return ()
    return ("hop distance",)


def _data(row: Row, gap_ms: int) -> dict[str, object]:
    keys = {"tbs": row["tbs_bits"], "modulation": row["modulation"], "max_transmissions": row["max_transmissions"]}
    return {**keys, "harq_rtt_ms": gap_ms, "traffic": "back-to-back"}


def _ack(row: Row, offset_hz: float, duration_ms: float) -> dict[str, object]:
    drift = {"cfo_drift_hz_per_s": 1000 * offset_hz / duration_ms, "cfo_correction": bool(offset_hz)}
    return {"false_ack_rate": f"{row['dtx_to_ack_pct']}%", **drift}


def _requirement(
    channel: str, row: Row, keys: dict[str, object], details: list[str], assumed: tuple[str, ...] = ()
) -> Requirement:
    shared = {name: row[name] for name in ("repetitions", "profile", "doppler_hz")}
    values = {
        **RECEIVER,
        **shared,
        "channel": channel,
        "antennas": row["rx_antennas"],
        "window_subframes": _WINDOW_SUBFRAMES,
    }
    name = [f"test {row['test']}", row["reference_channel"]] if "test" in row else []
    parts = [*name, *details, f"{row['repetitions']} rep", f"{row['profile']} {row['doppler_hz']} Hz"]
    case = ", ".join([*parts, f"{row['rx_antennas']} rx"])
    source = f"TS {row.get('spec', '36.101')}"
    return Requirement(source, row["table"], case, values | keys, _percent_arriving(row), float(row["snr_db"]), assumed)


def _percent_arriving(row: Row) -> int:
    if row.get("throughput_pct"):
        return int(row["throughput_pct"])
    missed_percent = row.get("missed_pct") or row["missed_ack_pct"]
    return 100 - int(missed_percent)
