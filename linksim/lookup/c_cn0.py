"""The table from C/N0 to format as a C header.

Its names differ from the other header's, so a program may use both.
"""

from collections.abc import Sequence

from linksim.lookup.c_file import DEFAULT_PREFIX, c_file
from linksim.lookup.c_formats import SHARED_TEXT, allocation_sizes, grant_fields, whole_field
from linksim.lookup.c_text import centi_db, initialiser, parts_per_billion, within
from linksim.lookup.cn0_table import Rung
from linksim.records.curves import Statement

_TITLE = """\
/* Lookup table from C/N0 to a transmission format, written by linksim.
 * C/N0 is per receive antenna, in hundredths of a dBHz, rounded up.
 * One connection has one CE mode, one subcarrier spacing and one list of repetition counts. A table keeps to those if
 * its scenario's terminal has a category. Any other table may mix them, and then suits only planning. */"""
_DERATED = """
/* Give it the C/N0 at the transmitter's full power, against noise alone.
 * Each threshold allows for {}. */"""

_TEMPLATE = """\
{signalling}

typedef struct {{
    uint32_t target_bler_ppb; /* parts per billion */
    int16_t min_cn0_cdbhz;
    uint32_t tbs;
    uint16_t prbs;  /* 0 in NB-IoT's uplink */
    uint16_t tones; /* 0 elsewhere */
    uint32_t spacing_hz;
    char ce_mode; /* 'A' or 'B' in LTE-M, or 0 */
    uint16_t hop_interval_subframes;
    uint16_t hop_offset_prbs;
{grant_members}
}} linksim_cn0_format;

#define LINKSIM_CN0_FORMATS {count}

/* For each target, by rising C/N0. */
static const linksim_cn0_format linksim_cn0_formats[LINKSIM_CN0_FORMATS] = {{
{formats}
}};

static inline int linksim_cn0_allows(const linksim_cn0_format *format, uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{{
    return format->target_bler_ppb == target_bler_ppb && cn0_cdbhz >= format->min_cn0_cdbhz &&
           format->signallable != LINKSIM_NOT_SIGNALLABLE;
}}

/* The shortest format that carries this many bits in one block, or a null pointer if none meets the target.
 * With `basic_only`, the formats that need an optional feature are passed over. */
static inline const linksim_cn0_format *linksim_shortest_of(uint32_t bits, uint32_t target_bler_ppb,
                                                            int32_t cn0_cdbhz, int basic_only)
{{
    const linksim_cn0_format *best = 0;
    for (uint32_t i = 0; i < LINKSIM_CN0_FORMATS; i++) {{
        const linksim_cn0_format *format = &linksim_cn0_formats[i];
        if (basic_only && format->signallable == LINKSIM_SIGNALLABLE_WITH_OPTION)
            continue;
        if (linksim_cn0_allows(format, target_bler_ppb, cn0_cdbhz) && format->tbs >= bits &&
            (!best || format->duration_ms < best->duration_ms))
            best = format;
    }}
    return best;
}}

/* The format with the most bits for its duration, or a null pointer if none meets the target. */
static inline const linksim_cn0_format *linksim_fastest_of(uint32_t target_bler_ppb, int32_t cn0_cdbhz, int basic_only)
{{
    const linksim_cn0_format *best = 0;
    for (uint32_t i = 0; i < LINKSIM_CN0_FORMATS; i++) {{
        const linksim_cn0_format *format = &linksim_cn0_formats[i];
        if (basic_only && format->signallable == LINKSIM_SIGNALLABLE_WITH_OPTION)
            continue;
        if (linksim_cn0_allows(format, target_bler_ppb, cn0_cdbhz) &&
            (!best || (uint64_t)format->tbs * best->duration_ms > (uint64_t)best->tbs * format->duration_ms))
            best = format;
    }}
    return best;
}}

/* The same two, for a terminal that has every optional feature. */
static inline const linksim_cn0_format *linksim_shortest(uint32_t bits, uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{{
    return linksim_shortest_of(bits, target_bler_ppb, cn0_cdbhz, 0);
}}

static inline const linksim_cn0_format *linksim_fastest(uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{{
    return linksim_fastest_of(target_bler_ppb, cn0_cdbhz, 0);
}}
"""


def to_cn0_header(
    ladder: Sequence[Rung],
    statement: Statement | None = None,
    prefix: str = DEFAULT_PREFIX,
) -> str:
    """Write the rungs as a C header, whose names start with `prefix`."""
    formats = "\n".join(_format(rung) for rung in ladder)
    body = _TEMPLATE.format(**SHARED_TEXT, count=len(ladder), formats=formats)
    return c_file("CN0", _TITLE + _derating_comment(ladder), body, statement, prefix)


def _derating_comment(ladder: Sequence[Rung]) -> str:
    deratings = [rung.derating for rung in ladder if rung.derating]
    allowances = []
    if any(derating.power_reduction_db for derating in deratings):
        allowances.append("its format's power reduction")
    if deratings and deratings[0].cir_db is not None:
        allowances.append(f"a C/I of {deratings[0].cir_db:.1f} dB")
    return _DERATED.format(" and ".join(allowances)) if allowances else ""


def _format(rung: Rung) -> str:
    mode = rung.curve.stated("ce_mode")
    fields = [
        parts_per_billion(rung.target_bler),
        centi_db(rung.from_cn0_dbhz),
        within("tbs", rung.tbs, 32),
        *allocation_sizes(rung.curve),
        f"'{mode}'" if mode in ("A", "B") else 0,
        whole_field(rung.curve, "hop_interval_subframes", 16),
        whole_field(rung.curve, "hop_offset_prbs", 16),
        *grant_fields(rung.curve),
    ]
    return initialiser(fields)
