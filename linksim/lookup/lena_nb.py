"""The two tables from which ns-3's NB-IoT module, LENA-NB, chooses its formats.

The module takes the columns by position, and only rows of exactly the terminal's coupling loss. It
scans them in file order, and keeps one that holds the data if it is both shorter and of a lower
BLER than the last one kept. With the rows by rising duration, it therefore takes the first that
holds the data.
"""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from linksim.analysis.crossing import BlerReader, usable_from_db
from linksim.analysis.curves import Curve, total_blocks, varying_settings
from linksim.config.channels import channel_described
from linksim.errors import InputError
from linksim.lookup.cn0_table import DeratingOf
from linksim.phy.modulation import BITS_PER_SYMBOL
from linksim.phy.npusch import SLOTS_PER_UNIT
from linksim.phy.numerology import NUMEROLOGIES
from linksim.phy.transport_block import RESOURCE_UNITS, npusch_itbs
from linksim.sky.derating import Derating

UPLINK_FILE = "clean_NPUSCH_100_TRBlks.csv"
DOWNLINK_FILE = "clean_NPDSCH_100_TRBlks.csv"

# The C/N at full power plus the coupling loss, in dB, as in the module's own tables.
_UPLINK_SUM_DB = {3750: 158, 15_000: 152, 45_000: 147, 90_000: 144, 180_000: 141}
_DOWNLINK_SUM_DB = {"standalone": 159, "guardband": 151, "inband": 151}
# A guard band has the standalone grid.
_MODES = {"standalone": ("standalone", "guardband"), "in-band": ("inband",)}
_FIRST_SUBCARRIER_INDEX = {1: 0, 3: 12, 6: 16, 12: 18}  # TS 36.213 Table 16.5.1.1-1
_SHIPPED_LOSSES_DB = (135, 165)
# The module never chooses a format beyond these.
_LARGEST_UPLINK_TBS = 1000
_LARGEST_UPLINK_ITBS = 12
_LARGEST_DOWNLINK_TBS = 680
_LONGEST_MS = 9999
_ASKED_SPACING_HZ = 15_000
_LARGEST_INT = 2**31 - 1
_NO_DERATING = Derating(bandwidth_hz=1)
_CHOICES = (
    "tbs",
    "repetitions",
    "modulation",
    "mcs",
    "itbs",
    "tones",
    "spacing_khz",
    "resource_units",
)
_DOWNLINK_CHOICES = ("downlink_subframes", "deployment", "crs_ports", "start_symbol")

Row = dict[str, object]

log = logging.getLogger(__name__)


class _Offer(NamedTuple):
    """A format, in one of the groups of rows that the module tells apart."""

    curve: Curve
    group: int | str  # the uplink's bandwidth in Hz, or the downlink's mode of operation
    tbs: int
    airtime_ms: int
    from_snr_db: float
    sum_db: int
    reader: BlerReader
    margin_db: float  # which `from_snr_db` includes
    derating: Derating  # over 1 Hz, so that its C/N0 is the C/N

    @property
    def highest_loss_db(self) -> int:
        """The highest whole coupling loss at which the format meets the target."""
        return math.floor(self.sum_db - self.derating.cn0_dbhz(self.from_snr_db) + 1e-9)

    def snr_db(self, loss_db: int) -> float:
        """Return the SNR at this coupling loss. Without a derating it is whole, as in the module's own tables."""
        if self.derating == _NO_DERATING:
            return self.sum_db - loss_db
        return round(self.derating.snr_db(self.sum_db - loss_db), 3)


def lena_tables(
    curves: Sequence[Curve],
    target_bler: float,
    margin_db: float,
    conservative: bool,
    derating_of: DeratingOf = lambda _: None,
) -> dict[str, list[Row]]:
    """Return the rows of each file that the curves have formats for, by the file's name."""
    uplink = _offers(_of_channel(curves, "npusch"), target_bler, margin_db, conservative, derating_of)
    downlink = _offers(_of_channel(curves, "npdsch"), target_bler, margin_db, conservative, derating_of)
    if not uplink and not downlink:
        raise InputError(
            f"LENA-NB needs NPUSCH or NPDSCH curves that reach a BLER of {target_bler:g}, "
            "of formats that a grant can ask for, in BPSK or QPSK, "
            f"with up to {_LARGEST_UPLINK_TBS} bits up and {_LARGEST_DOWNLINK_TBS} down"
        )
    standalone = [offer for offer in downlink if offer.group == "standalone"]
    if downlink and not standalone:
        raise InputError('LENA-NB asks only for the standalone downlink; add curves with deployment = "standalone"')
    asked_uplink = [offer for offer in uplink if _spacing_hz(offer.curve) == _ASKED_SPACING_HZ]
    if uplink and not asked_uplink:
        raise InputError("LENA-NB asks only for the 15 kHz uplink; add curves with spacing_khz = 15")

    lowest_db = min(
        _SHIPPED_LOSSES_DB[0],
        *(offer.highest_loss_db for offer in (*uplink, *downlink)),
    )
    served_db = []
    tables = {}
    if uplink:
        served_db.append(_served_up_to_db(asked_uplink, _LARGEST_UPLINK_TBS, "uplink"))
        highest_db = max(offer.highest_loss_db for offer in uplink)
        chosen = _chosen(uplink, range(lowest_db, highest_db + 1))
        tables[UPLINK_FILE] = [_uplink_row(offer, loss_db) for offer, loss_db in chosen]
    if downlink:
        # The module clamps every loss to the range of the standalone rows, and must find a row
        # wherever it lands.
        served_db.append(_served_up_to_db(standalone, _LARGEST_DOWNLINK_TBS, "downlink"))
        chosen = _chosen(downlink, range(lowest_db, min(served_db) + 1))
        tables[DOWNLINK_FILE] = [_downlink_row(offer, loss_db) for offer, loss_db in chosen]
        log.info(
            "LENA-NB will treat any coupling loss above %d dB as %d dB",
            min(served_db),
            min(served_db),
        )
        if not uplink:
            log.warning(
                "LENA-NB will ask for an uplink format at every loss up to %d dB; if your uplink's table has no block "
                "of %d bits there, delete this table's rows of the higher losses",
                min(served_db),
                _LARGEST_UPLINK_TBS,
            )
    elif served_db[0] < _SHIPPED_LOSSES_DB[1]:
        log.warning(
            "the uplink carries its largest block only up to a loss of %d dB, "
            "but with its own downlink table LENA-NB asks up to %d dB, "
            "and its choice is undefined where it finds no row; add NPDSCH curves",
            served_db[0],
            _SHIPPED_LOSSES_DB[1],
        )
    return tables


def _of_channel(curves: Sequence[Curve], name: str) -> list[Curve]:
    own = []
    for curve in curves:
        channel = channel_described(curve.all_stated())
        if channel and channel.name == name:
            own.append(curve)
    conditions = [key for key in varying_settings(own) if key not in (*_CHOICES, *_DOWNLINK_CHOICES)]
    if conditions:
        raise InputError(f"the {name} curves differ in {', '.join(conditions)}; pick one case with --where")
    return own


def _offers(
    curves: Iterable[Curve],
    target_bler: float,
    margin_db: float,
    conservative: bool,
    derating_of: DeratingOf,
) -> list[_Offer]:
    offers = []
    for curve in filter(_can_be_chosen, curves):
        start_db = usable_from_db(curve, target_bler, conservative)
        if start_db is None or _airtime_ms(curve) > _LONGEST_MS:
            continue
        from_snr_db = start_db + margin_db
        derating = (derating_of(curve) or _NO_DERATING)._replace(bandwidth_hz=1)
        if math.isinf(derating.cn0_dbhz(from_snr_db)):
            continue  # the interference rules it out
        reader = BlerReader(curve, target_bler)
        tbs, airtime_ms = _whole(curve, "tbs"), _airtime_ms(curve)
        for group, sum_db in _groups(curve).items():
            offers.append(_Offer(curve, group, tbs, airtime_ms, from_snr_db, sum_db, reader, margin_db, derating))
    return offers


def _can_be_chosen(curve: Curve) -> bool:
    if curve.facts.get("signallable") is False or curve.stated("modulation") == "16qam":
        return False
    if _is_uplink(curve):
        return _whole(curve, "tbs") <= _LARGEST_UPLINK_TBS and _itbs(curve) <= _LARGEST_UPLINK_ITBS
    return _whole(curve, "tbs") <= _LARGEST_DOWNLINK_TBS


def _groups(curve: Curve) -> dict[int | str, int]:
    """Return the groups of rows that the curve serves, each with its sum of SNR and loss."""
    if _is_uplink(curve):
        bandwidth_hz = _whole(curve, "tones") * _spacing_hz(curve)
        return {bandwidth_hz: _UPLINK_SUM_DB[bandwidth_hz]}
    modes = _MODES.get(str(curve.stated("deployment")), _MODES["standalone"])
    return {mode: _DOWNLINK_SUM_DB[mode] for mode in modes}


def _served_up_to_db(offers: Sequence[_Offer], asked_tbs: int, direction: str) -> int:
    """Return the highest loss at which the largest block still gets through."""
    largest = max(offer.tbs for offer in offers)
    if largest < asked_tbs:
        log.warning(
            "the %s's largest block has %d bits, but LENA-NB asks for up to %d, "
            "and its choice is undefined where it finds no row; add curves of that size",
            direction,
            largest,
            asked_tbs,
        )
    return max(offer.highest_loss_db for offer in offers if offer.tbs == largest)


def _chosen(offers: Sequence[_Offer], losses_db: range) -> Iterator[tuple[_Offer, int]]:
    """Yield the formats that are the shortest for some block size, for each loss and group.

    Those of one loss come by rising duration.
    """
    by_duration = sorted(
        offers,
        key=lambda offer: (offer.airtime_ms, offer.tbs, -offer.sum_db, offer.from_snr_db),
    )
    for loss_db in losses_db:
        largest_tbs: dict[int | str, int] = {}
        for offer in by_duration:
            if loss_db <= offer.highest_loss_db and offer.tbs > largest_tbs.get(offer.group, 0):
                largest_tbs[offer.group] = offer.tbs
                yield offer, loss_db


def _uplink_row(offer: _Offer, loss_db: int) -> Row:
    curve = offer.curve
    tones = _whole(curve, "tones")
    units = _whole(curve, "resource_units")
    return {
        "SCS": _spacing_hz(curve),
        "ISC": _FIRST_SUBCARRIER_INDEX[tones],
        "NRUSC": tones,
        "tRU": _unit_ms(curve),
        "requiredSNR": round(offer.from_snr_db, 3),
        "IRU": RESOURCE_UNITS.index(units),
        "NRU": units,
        "ITBS": _itbs(curve),
        "Qm": BITS_PER_SYMBOL[str(curve.stated("modulation"))],
        **_shared_columns(offer, loss_db),
        "bandwidth": tones * _spacing_hz(curve) / 1000,
    }


def _downlink_row(offer: _Offer, loss_db: int) -> Row:
    subframes = _whole(offer.curve, "downlink_subframes")
    return {
        "opmode": offer.group,
        "datatype": 1,
        "requiredSNR": round(offer.from_snr_db, 3),
        "ISF": RESOURCE_UNITS.index(subframes),
        "NSF": subframes,
        "IMCS": _whole(offer.curve, "mcs"),
        **_shared_columns(offer, loss_db),
    }


def _shared_columns(offer: _Offer, loss_db: int) -> Row:
    snr_db = offer.snr_db(loss_db)
    bler, _ = offer.reader.at(max(snr_db - offer.margin_db, offer.curve.points[0].snr_db))
    if bler is None:
        bler = 0.0
    return {
        "TBS": offer.tbs,
        "numTrBlks": min(total_blocks(offer.curve), _LARGEST_INT),
        "NRep": _whole(offer.curve, "repetitions"),
        "SNR": snr_db,
        "BLER": float(f"{min(bler, 0.999):.3g}"),  # The module passes over a BLER of 1.
        "TTI": offer.airtime_ms,
        "pathloss": loss_db,
        "datarate": float(f"{offer.tbs / offer.airtime_ms:.4g}"),
    }


def _is_uplink(curve: Curve) -> bool:
    return curve.stated("tones") is not None


def _spacing_hz(curve: Curve) -> int:
    return 3750 if curve.has("spacing_khz", 3.75) else 15_000


def _unit_ms(curve: Curve) -> int:
    slots = SLOTS_PER_UNIT[_whole(curve, "tones")]
    return round(slots * NUMEROLOGIES[_spacing_hz(curve) / 1000].slot_ms)


def _airtime_ms(curve: Curve) -> int:
    """Return the duration as the module's own tables have it: without gaps or invalid subframes."""
    if _is_uplink(curve):
        return _unit_ms(curve) * _whole(curve, "resource_units") * _whole(curve, "repetitions")
    return _whole(curve, "downlink_subframes") * _whole(curve, "repetitions")


def _itbs(curve: Curve) -> int:
    return npusch_itbs(_whole(curve, "tones"), _whole(curve, "mcs"))


def _whole(curve: Curve, name: str) -> int:
    value = curve.stated(name)
    if not isinstance(value, int):
        raise InputError(f"LENA-NB needs each curve's {name}, which the table lacks")
    return value
