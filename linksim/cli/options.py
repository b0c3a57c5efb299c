"""Options that several commands share, each group declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from linksim.errors import InputError
from linksim.text import key_name, parse_fraction, plain

Group = dict[str, tuple[Any, str]]  # name -> type and help

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Config = Annotated[str, typer.Argument(help="A TOML file, the name of a bundled study (see `info`), or a result file.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a config key.")
]
Source = Annotated[Path, typer.Argument(metavar="IN", help="A result file, or a BLER table: text, JSON or xlsx.")]
Seed = Annotated[int, typer.Option(help="The random seed.")]

RUN: Group = {
    "engine": (str, "auto (the default), cpu, cuda or tensorflow."),
    "workers": (int, "Threads on the cores. By default one per core."),
    "device": (str, "auto (the default), cpu for no GPUs, or gpu for no cores."),
    "memory_gb": (float, "The most memory to use on each GPU, or in a tensorflow batch."),
    "scheduler": (str, "Run on the Dask cluster at this address."),
}
SELECTION: Group = {
    "tbs": (int, "The block size: selects curves, or tells a table's."),
    "where": (list[str], "KEY=VALUE: use only the curves with this setting; repeat a key for several values."),
    "column": (list[str], "ROLE=HEADING: what a table's column holds, as in snr_db=x or bler=2; may be repeated."),
    "ignore_column": (list[str], "A table's column to leave out, by heading or number; may be repeated."),
    "ebn0_offset_db": (float, "For a table against Eb/N0: its SNR less its Eb/N0."),
}
RADIO: Group = {
    "altitude_km": (float, "The orbit's height."),
    "satellite": (str, "A 3GPP preset, such as set1-leo600, set5-meo or set1-geo."),
    "direction": (str, "uplink (the default) or downlink."),
    "payload": (str, "transparent (the default) or regenerative."),
    "feeder_elevation_deg": (float, "Of the gateway's link. Default 10."),
    "carrier_ghz": (float, "By default that of the curves, or 2."),
    "eirp_dbm": (float, "Of the transmitter. Default 23 in the uplink."),
    "g_over_t_db_per_k": (float, "Of the receiver. By default the satellite's or the terminal's."),
    "noise_figure_db": (float, "Of the terminal. Default 7."),
    "atmospheric_db": (float, "Default 0.07; with a preset 0.1; above low orbits 0.2."),
    "shadow_db": (float, "Default 3."),
    "scintillation_db": (float, "Default 2.2."),
    "polarisation_db": (float, "Default 0."),
    "beam_edge_db": (float, "The satellite antenna's gain below its peak. Default 0."),
    "iot_conditions": (bool, "3GPP's for IoT: 3 dB for polarisation, 3 dB for the beam's edge, and a GEO beam's edge."),
}
ELEVATION: Group = {"elevation_deg": (float, "Of the terminal's link. Default 30, or the preset's.")}
TIMING: Group = {
    "system": (str, "lte-m, lte-m-mode-b, nb-iot or nb-iot-3gpp. By default that of the curves, or lte-m."),
    "target_bler": (str, "With curves: the BLER that the repetitions must reach. Default 0.1."),
    "blocks": (str, "Blocks per cycle: a number, best (the default with curves) or paper (the default without)."),
    "processes": (int, "HARQ processes."),
    "grant": (str, "stbg (a grant per block, the default) or mtbg (one for all)."),
    "ack_bundle": (int, "Downlink: blocks per ACK."),
    "min_delay": (int, "Subframes from grant to uplink data, or from downlink data to ACK."),
    "switch": (int, "Subframes to switch between receiving and sending."),
    "grant_guard": (int, "Subframes before it sends in which the terminal hears no grant."),
    "grant_gap": (int, "Downlink: subframes from grant to data."),
    "grant_repetitions": (int, "Subframes of a grant."),
    "ack_repetitions": (int, "Subframes of an ACK."),
    "processing_ms": (float, "The base station's time to handle feedback."),
}
LINK: Group = {
    "repetitions": (str, "Of the data; or one count per block, as in 8,12,16."),
    "rtt_ms": (float, "The round trip; or give a geometry."),
    "curves": (Path, "Choose repetitions and TBS from this result file or BLER table."),
    "snr_db": (float, "With curves: the SNR, in place of a geometry's."),
    "tones": (int, "NB-IoT: use the true NPUSCH duration for 1, 3, 6 or 12 tones."),
    "spacing_khz": (float, "NB-IoT: 15 or 3.75."),
    "resource_units": (int, "NB-IoT: by default the fewest that carry the TBS."),
}


def fraction(name: str, text: str) -> float:
    try:
        return parse_fraction(text)
    except ValueError:
        raise InputError(f"{name} = {text!r}: must be a number such as 0.1 or 10%") from None


def fractions(name: str, texts: list[str]) -> list[float]:
    """From an option that is repeated, or holds a list with commas."""
    return [fraction(name, part) for text in texts for part in text.split(",")]


def _counts(text: str) -> list[int]:
    try:
        return [int(part) for part in plain(text).split(",")]
    except ValueError:
        raise InputError(f"repetitions = {text!r}: must be a whole number, or several with commas") from None


def _pairs(option: str, texts: list[str], form: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {text}: write {form}")
        pairs.setdefault(key_name(name.rpartition(".")[2]), []).append(value.strip())
    return pairs


def _selection(texts: list[str]) -> dict[str, str | list[str]]:
    pairs = _pairs("--where", texts, "KEY=VALUE, for example estimator=lmmse")
    return {name: values if len(set(values)) > 1 else values[0] for name, values in pairs.items()}


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "repetitions": _counts,
    "where": _selection,
    "column": lambda texts: _pairs("--column", texts, "ROLE=HEADING, for example snr_db=x"),
    "target_bler": lambda text: fraction("target_bler", text),
}
_ARGUMENTS = {"column": "columns", "ignore_column": "ignore_columns"}  # where the Python name is another


def with_options(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the groups to a command. Those that the user gives arrive, parsed, in its `**options`."""
    shared = {name: entry for group in groups for name, entry in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: value for name in shared if (value := arguments.pop(name)) is not None}
            parsed = {name: _PARSERS.get(name, lambda same: same)(value) for name, value in given.items()}
            command(**arguments, **{_ARGUMENTS.get(name, name): value for name, value in parsed.items()})

        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, typer.Option(help=text)],
            )
            for name, (kind, text) in shared.items()
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return run

    return decorate


def selection(options: dict[str, Any]) -> dict[str, Any]:
    """The SELECTION group as the settings to match."""
    from linksim.analysis.loading import joined_selections

    return joined_selections(options.get("where", {}), {"tbs": options["tbs"]} if "tbs" in options else {})
