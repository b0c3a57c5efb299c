"""The paper's published figures, beside ours."""

from typing import cast

from linksim.analysis.curves import Curve, Results, families
from linksim.harq.formulas import bits_per_prb, delay_power_nw
from linksim.lookup.lut import fewest_repetitions, lut
from linksim.options.declaration import without
from linksim.options.scheduling import OperatingPoint, System
from linksim.questions.throughput import throughput
from linksim.records.containers import Table
from linksim.records.scheduling import AgainstTheStandard
from linksim.records.studies import NpuschRates, PaperChoice, PaperFigure, PaperRates, PaperRoundTrip
from linksim.sky.geometry import round_trip_table
from linksim.sky.link_budget import Budget, RadioLink, budget, budget_of

TARGET_BLER = 0.1
ALTITUDES_KM = (600, 1200)
SYSTEMS: tuple[System, ...] = ("lte-m", "nb-iot")

_PUBLISHED_ROUND_TRIPS_MS = ((4, 13), (8, 26), (8, 21), (16, 42))  # in the order of `round_trip_table`
_POINT_KEYS = ("bler", "bler_low", "bler_high", "blocks")

Row = dict[str, object]


def budgets() -> dict[int, Budget]:
    """The paper's link budget at each of its altitudes."""
    return {altitude_km: budget(altitude_km, 30) for altitude_km in ALTITUDES_KM}


def operating_snr_db(altitude_km: int, bandwidth_hz: float = 180e3, direction: str = "uplink") -> float:
    """The SNR of the paper's link at 30 degrees of elevation, to a thousandth of a dB."""
    radio_link = RadioLink(altitude_km, 30, direction=direction)
    return round(budget_of(radio_link, bandwidth_hz).snr_db, 3)


def choices(results: Results) -> Table[PaperChoice]:
    """A row for each orbit and format, with the fewest repetitions that serve and the next fewer, which fail."""
    rows: Table[PaperChoice] = Table()
    for altitude_km in ALTITUDES_KM:
        for family in families(results.curves):
            snr_db = operating_snr_db(altitude_km, family[0].facts["bandwidth_hz"])
            chosen = fewest_repetitions(family, snr_db, TARGET_BLER)
            failing = family[: family.index(chosen)] if chosen else family
            next_fewer = failing[-1] if failing else None
            row: Row = {
                "altitude_km": altitude_km,
                "snr_db": snr_db,
                "tbs": family[0].tbs,
                "tones": family[0].settings.get("tones"),
                **_at(chosen, snr_db, ""),
                **_at(next_fewer, snr_db, "fewer_"),
            }
            rows.append(cast(PaperChoice, row))
    return rows


def _at(curve: Curve | None, snr_db: float, prefix: str) -> Row:
    """What the curve says at this SNR, under keys with this prefix. What it does not say is None."""
    values: Row = dict.fromkeys(("repetitions", *_POINT_KEYS, "margin_db"))
    if curve is not None:
        values["repetitions"] = curve.repetitions
        point = next((point for point in curve.points if point.snr_db == snr_db), None)
        if point is not None:
            values |= {name: getattr(point, name) for name in _POINT_KEYS}
        required_db = lut(Results((curve,)), TARGET_BLER)[0]["required_snr_db"]
        if required_db is not None:
            values["margin_db"] = round(snr_db - required_db, 3)
    return {prefix + name: value for name, value in values.items()}


def rates(chosen: list[PaperChoice]) -> Table[PaperRates]:
    """The uplink rates of the 504-bit block. NB-IoT borrows LTE-M's repetitions, as in the paper."""
    rows: Table[PaperRates] = Table()
    for system in SYSTEMS:
        for row in chosen:
            if row["tbs"] != 504:
                continue
            link: OperatingPoint = {
                "system": system,
                "tbs": 504,
                "repetitions": row["repetitions"],
                "altitude_km": row["altitude_km"],
            }
            paper: OperatingPoint = link | {"blocks": "paper"}
            printed = throughput(as_printed=True, **paper)["gain_percent"]
            rated = without(AgainstTheStandard, throughput(**paper))
            rows.append(cast(PaperRates, {**link, **rated, "printed_gain_percent": printed}))
    return rows


def real_nb_iot_rates(chosen: list[PaperChoice]) -> Table[NpuschRates]:
    """The rates of the same block on the NPUSCH, with its own repetitions and durations."""
    rows: Table[NpuschRates] = Table()
    for row in chosen:
        if not row["repetitions"]:
            continue
        link: OperatingPoint = {
            "tbs": row["tbs"],
            "tones": row["tones"],
            "repetitions": row["repetitions"],
            "altitude_km": row["altitude_km"],
            "resource_units": 3,
            "blocks": "paper",
        }
        standard = throughput(**link | {"system": "nb-iot-3gpp"})["variable_kbps"]
        rated = without(AgainstTheStandard, throughput(**link | {"system": "nb-iot"}))
        rows.append(cast(NpuschRates, {**row, **rated, "standard_variable_kbps": standard}))
    return rows


def round_trips() -> Table[PaperRoundTrip]:
    """Our shortest and longest round trips, beside the paper's."""
    return Table(
        {**row, "paper_min_rtt_ms": shortest, "paper_max_rtt_ms": longest}
        for row, (shortest, longest) in zip(round_trip_table(ALTITUDES_KM), _PUBLISHED_ROUND_TRIPS_MS, strict=True)
    )


def comparison(chosen: list[PaperChoice], rated: list[PaperRates]) -> Table[PaperFigure]:
    """Each figure that the paper publishes, beside ours. A block that no count serves shows 0 repetitions."""
    links = budgets()
    repetitions: dict[tuple[int, int], int] = {}
    for choice in chosen:
        count = choice["repetitions"]
        repetitions[choice["tbs"], choice["altitude_km"]] = 0 if count is None else count
    gains = {(row["system"], row["altitude_km"]): round(row["gain_percent"], 1) for row in rated}
    figures = [
        ("SNR at 600 km (dB)", "-0.2", round(links[600].snr_db, 2)),
        ("SNR at 1200 km (dB)", "-5.6", round(links[1200].snr_db, 2)),
        ("Round trip at 600 km (ms)", "20", round(links[600].rtt_ms, 2)),
        ("Round trip at 1200 km (ms)", "34", round(links[1200].rtt_ms, 2)),
        ("Repetitions, 504 bits, 600 km", "12", repetitions[504, 600]),
        ("Repetitions, 504 bits, 1200 km", "24", repetitions[504, 1200]),
        ("Repetitions, 144 bits, 1200 km", "12", repetitions[144, 1200]),
        ("Bits per PRB, 144 bits, 1200 km", "12", bits_per_prb(144, repetitions[144, 1200])),
        ("Bits per PRB, 504 bits, 1200 km", "21", bits_per_prb(504, repetitions[504, 1200])),
        ("LTE-M gain at 600 km (%)", "28", gains["lte-m", 600]),
        ("NB-IoT gain at 600 km (%)", "over 31", gains["nb-iot", 600]),
        ("LTE-M gain at 1200 km (%)", "lower", gains["lte-m", 1200]),
        ("NB-IoT gain at 1200 km (%)", "lower", gains["nb-iot", 1200]),
        ("Power at 144 MOPS/mW (nW)", "about 40", round(delay_power_nw(144), 1)),
        ("The same with bundling (nW)", "under 60", round(delay_power_nw(144, bundling=True), 1)),
        ("Power at 970 MOPS/mW (nW)", "under 7", round(delay_power_nw(970), 1)),
        ("The same with bundling (nW)", "not given", round(delay_power_nw(970, bundling=True), 1)),
    ]
    return Table({"figure": name, "paper": published, "linksim": ours} for name, published, ours in figures)
