"""Numbers with their units, and the keys of results in a radio engineer's words."""

import re
from collections.abc import Mapping

from linksim.progress import clock
from linksim.records.text_table import cell

_UNITS = {
    "db_per_k": "dB/K",
    "ppm_per_s": "ppm/s",
    "hz_per_s": "Hz/s",
    "us_per_s": "us/s",
    "km_s": "km/s",
    "khz_ms": "kHz ms",
    "dbhz": "dB-Hz",
    "dbm": "dBm",
    "db": "dB",
    "kbps": "kbit/s",
    "kilobytes": "kB",
    "percent": "%",
    "deg": "deg",
    "ghz": "GHz",
    "khz": "kHz",
    "hz": "Hz",
    "kmh": "km/h",
    "km": "km",
    "ms": "ms",
    "us": "us",
    "ns": "ns",
    "mj": "mJ",
    "mw": "mW",
    "nw": "nW",
    "ppm": "ppm",
    "utc": "UTC",
    "m": "m",
    "s": "s",
}
_CAPITALS = {"ack", "bler", "ce", "cfo", "eirp", "harq", "mcs", "prb", "rv", "snr"}
_WORDS = {
    "cn0": "C/N0",
    "rtt": "round trip",
    "prbs": "PRBs",
    "doppler": "Doppler",
    "min": "least",
    "max": "largest",
    "p50": "median",
    "p95": "95th percentile",
    "p99": "99th percentile",
    "cir": "C/I",
    "cnr": "C/N",
    "los": "line-of-sight",
    "low": "lower limit",
    "high": "upper limit",
}
_HEADINGS = {
    "tbs": "Block (bits)",
    "itbs": "TBS index",
    "processes": "HARQ processes",
    "ug2d": "Delays from grant to data (ms)",
    "dd2a": "Delays from data to ACK (ms)",
    "formula_kbps": "Rate without errors or stalls (kbit/s)",
    "fixed_utilisation": "Blocks per subframe, fixed delays",
    "variable_utilisation": "Blocks per subframe, variable delays",
    "fixed_kbps_without_stall": "Fixed delays if never stalled (kbit/s)",
    "variable_kbps_without_stall": "Variable delays if never stalled (kbit/s)",
    "fixed_kbps": "Fixed delays (kbit/s)",
    "variable_kbps": "Variable delays (kbit/s)",
    "fixed_kilobytes": "Fixed delays (kB)",
    "variable_kilobytes": "Variable delays (kB)",
    "best_blocks_per_cycle": "Fastest count of blocks per cycle",
    "best_variable_kbps": "Rate with that count (kbit/s)",
    "best_gain_percent": "Gain with that count (%)",
    "variable_gain_percent": "Gain of variable delays over it (%)",
    "best_variable_gain_percent": "The same, with their fastest count (%)",
    "blocks_rule": "Rule for the count of blocks",
    "delay_power_nw": "Power to compute the delays (nW)",
    "kbps": "Rate (kbit/s)",
    "signallable": "Can be granted",
    "not_signallable_because": "Why no grant can ask for it",
    "mcs_needs": "Optional features needed",
    "is_fastest": "Fastest",
    "is_cut": "Cut short",
    "residual_loss": "Share of blocks lost",
    "prb_snr_db": "SNR in one PRB (dB)",
    "min_delay": "Least delay (ms)",
    "switch": "Switching gap (ms)",
    "grant_gap": "Delay from grant to downlink data (ms)",
    "grant_guard": "Deaf to grants before sending (ms)",
    "offset_wait": "Wait left over from K_offset (ms)",
    "grant": "Grant for each block (stbg) or for all (mtbg)",
    "ack_bundle": "Blocks per ACK",
    "k_offset": "K_offset (ms)",
}
_SPELT_SETTINGS = {
    "cfo_window_subframes = auto": "automatic CFO window",
    "window_subframes = auto": "automatic window",
    "cfo_correction = yes": "CFO correction",
    "timing_correction = yes": "timing correction",
}
_SYSTEMS = {"lte-m": "LTE-M", "lte-m-mode-b": "LTE-M CE mode B", "nb-iot": "NB-IoT", "nb-iot-3gpp": "NB-IoT"}


def heading(key: str) -> str:
    """Turn a result's key into words, as 'required_snr_db' into 'Required SNR (dB)'."""
    if key in _HEADINGS:
        return _HEADINGS[key]
    unit = ""
    for ending, symbol in _UNITS.items():
        if key.endswith(f"_{ending}"):
            key, unit = key.removesuffix(f"_{ending}"), f" ({symbol})"
            break
    text = " ".join(word.upper() if word in _CAPITALS else _WORDS.get(word, word) for word in key.split("_"))
    return text[:1].upper() + text[1:] + unit


def in_words(row: Mapping[str, object], key: str) -> str:
    """Give a row's value as text for a table. A bound keeps its sign."""
    value = row.get(key)
    if key in ("grant_format", "ack_format") and isinstance(value, str):
        return control_format(value)
    return cell(row, key)


def spelt_out(settings: str) -> str:
    """Put into words the settings that a description gives by key, as 'max_cfo_hz = 34' into 'largest CFO 34 Hz'."""

    def phrase(match: re.Match[str]) -> str:
        name, _, unit = heading(match["key"]).removesuffix(")").partition(" (")
        if name.endswith(" subframes"):
            name, unit = name.removesuffix(" subframes"), "subframes"
        if name[1:2].islower() and not name.startswith("Doppler"):
            name = name[0].lower() + name[1:]
        return f"{name} {match['value']} {unit}".rstrip()

    for by_key, in_words in _SPELT_SETTINGS.items():
        settings = settings.replace(by_key, in_words)
    return re.sub(r"\b(?P<key>[a-z]+(_[a-z]+)+) = (?P<value>-?[\d.]+)(?=,|$)", phrase, settings)


def control_format(text: str) -> str:
    """Spell out the 'x 16' with which the format of a grant or an ACK ends."""
    start, sign, count = text.rpartition("x ")
    if not sign or not count.isdigit():
        return text
    return listed(start.strip(" ,"), counted(int(count), "repetition"))


def listed(*parts: str) -> str:
    """Join the parts that are not empty with commas."""
    return ", ".join(part for part in parts if part)


def counted(count: int, noun: str, plural: str = "") -> str:
    """Give a count with its noun, as in '1 block' and '1,200 blocks'."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"


def duration(seconds: float | None, is_cut: bool = False) -> str:
    """Give a time such as '9 h 51 min'. One that is cut short says that it may be longer."""
    if seconds is None:
        return ""
    return clock(seconds) + (" or more" if is_cut else "")


def decibels(value: float | None) -> str:
    """Give a level to a hundredth of a decibel, without its unit."""
    return "-" if value is None else f"{value:z.2f}"


def rate(kbps: float) -> str:
    """Give a rate in kbit/s, without its unit."""
    return cell({"rate_kbps": float(kbps)}, "rate_kbps")


def gain(percent: float | None) -> str:
    """Give a gain in percent, with its sign."""
    return "-" if percent is None else f"{percent:+z.1f} %"


def percent(fraction: float) -> str:
    """Give a fraction as a percentage, as 0.1 becomes '10 %'."""
    return f"{100 * fraction:.6g} %"


def system_name(system: str) -> str:
    """Name one or several systems as the standard does."""
    return " and ".join(dict.fromkeys(_SYSTEMS.get(name, name) for name in system.split(", ")))


def harq_processes(count: int) -> str:
    """Give a count of HARQ processes."""
    return counted(count, "HARQ process", "HARQ processes")


def target_text(target_bler: float, basis: str | None) -> str:
    """Name a target, such as 'a 10 % BLER'. If the BLER is what HARQ leaves, say after how many transmissions."""
    text = f"a {percent(target_bler)} BLER"
    if basis is not None and basis.startswith("all "):
        text += f" after {basis}"
    return text
