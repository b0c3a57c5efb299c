"""The gain of variable delays in the downlink, for which the paper has formulas but no figures."""

from linksim.analysis.curves import Results
from linksim.config import Settings
from linksim.options.scheduling import DEFAULT_CONTROL_BLER, OperatingPoint, System
from linksim.paper.figures import ALTITUDES_KM, TARGET_BLER, operating_snr_db
from linksim.questions.throughput import throughput
from linksim.records.containers import Table
from linksim.records.studies import DownlinkGain

# Each system's data channel, and the bandwidth of its ACKs.
_DATA_CHANNELS: dict[System, tuple[str, float]] = {
    "lte-m": ("pdsch", 180e3),
    "nb-iot": ("npdsch", 15e3),
    "nb-iot-3gpp": ("npdsch", 15e3),
}


def target_bler_of(settings: Settings) -> float:
    """The BLER that this channel must reach. Grants and ACKs have a lower one than data."""
    return TARGET_BLER if settings.physical.role == "data" else DEFAULT_CONTROL_BLER


def downlink_gains(results: Results) -> Table[DownlinkGain]:
    """A row of gains for each system at each of the paper's altitudes."""
    return Table(_gain(results, system, altitude_km) for system in _DATA_CHANNELS for altitude_km in ALTITUDES_KM)


def _gain(results: Results, system: System, altitude_km: int) -> DownlinkGain:
    channel, ack_hz = _DATA_CHANNELS[system]
    snr_db = operating_snr_db(altitude_km, direction="downlink")
    ack_snr_db = operating_snr_db(altitude_km, ack_hz)
    point: OperatingPoint = {
        "system": system,
        "direction": "downlink",
        "altitude_km": altitude_km,
        "blocks": "paper",
        "snr_db": snr_db,
        "where": {"channel": channel},
    }
    rates = throughput(**point | {"curves": results, "reverse_snr_db": ack_snr_db})
    data_alone = throughput(**point | {"curves": results.where(channel=channel)})
    with_feedback = (row for row in rates["baselines"] if row["baseline"] != "no-feedback")
    best = max(with_feedback, key=lambda row: row["kbps"])
    return {
        "system": system,
        "altitude_km": altitude_km,
        "snr_db": snr_db,
        "ack_snr_db": ack_snr_db,
        "repetitions": rates["candidates"][0]["repetitions"],
        "bler": rates["bler"],
        "grant_repetitions": rates["grant_repetitions"],
        "grant_loss": rates["grant_loss"],
        "ack_repetitions": rates["ack_repetitions"],
        "ack_loss": rates["ack_loss"],
        "blocks_per_cycle": rates["blocks_per_cycle"],
        "fixed_kbps": rates["fixed_kbps"],
        "variable_kbps": rates["variable_kbps"],
        "gain_percent": rates["gain_percent"],
        "unrepeated_control_gain_percent": data_alone["gain_percent"],
        "baseline": best["baseline"],
        "gain_over_baseline_percent": best["variable_gain_percent"],
        "equal_terms_gain_percent": best["equal_terms_gain_percent"],
    }
