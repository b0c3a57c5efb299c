"""A lookup table as a C header."""

import math
from collections.abc import Mapping
from typing import Any

from linksim.analysis.crossing import NOT_REACHED
from linksim.errors import InputError
from linksim.store.tables_out import Rows, readable

_TEMPLATE = """\
/* Repetition lookup table, written by linksim.
 * SNR is per receive antenna in the allocated subcarriers, in hundredths of a dB, rounded up. */
#ifndef LINKSIM_LUT_H
#define LINKSIM_LUT_H

#include <stdint.h>

typedef struct {{
    uint16_t variant; /* index into linksim_lut_variants */
    uint32_t tbs;
    uint32_t target_bler_ppb; /* parts per billion */
    int16_t min_snr_cdb;
    uint16_t repetitions;
}} linksim_lut_entry;

/* The settings, other than TBS and repetitions, in which the curves differ. */
static const char *const linksim_lut_variants[] = {{
{variants}
}};

#define LINKSIM_LUT_VARIANTS (sizeof linksim_lut_variants / sizeof linksim_lut_variants[0])
#define LINKSIM_LUT_ENTRIES {count}

/* For each variant, TBS and target, by rising repetitions. */
static const linksim_lut_entry linksim_lut[LINKSIM_LUT_ENTRIES] = {{
{entries}
}};

/* The fewest repetitions that meet the target at this SNR, or 0 if none does. */
static inline uint16_t linksim_repetitions(uint16_t variant, uint32_t tbs, uint32_t target_bler_ppb,
                                           int32_t snr_cdb)
{{
    for (uint32_t i = 0; i < LINKSIM_LUT_ENTRIES; i++) {{
        const linksim_lut_entry *entry = &linksim_lut[i];
        if (entry->variant == variant && entry->tbs == tbs && entry->target_bler_ppb == target_bler_ppb &&
            snr_cdb >= entry->min_snr_cdb)
            return entry->repetitions;
    }}
    return 0;
}}

#endif
"""


def to_c_header(rows: Rows) -> str:
    """`rows` are those of `lut`. Only the curves that some SNR would choose are listed."""
    chosen = [row for row in rows if row["use_from_snr_db"] is not None]
    if not chosen:
        raise InputError(f"the target BLER is {NOT_REACHED} by any curve, so a C table would be empty")
    if any(row["tbs"] is None or row["repetitions"] is None for row in chosen):
        raise InputError("a C table needs each curve's tbs and repetitions; add the columns, or give --tbs")
    variants = list(dict.fromkeys(map(_variant, chosen)))
    entries = [
        f"    {{{variants.index(_variant(row))}, {row['tbs']:d}, {round(row['target_bler'] * 1e9)}u, "
        f"{math.ceil(round(row['use_from_snr_db'] * 100, 6))}, {row['repetitions']:d}}},"
        for row in chosen
    ]
    literals = [f"    {_string_literal(variant)}," for variant in variants]
    return _TEMPLATE.format(variants="\n".join(literals), count=len(entries), entries="\n".join(entries))


def _variant(row: Mapping[str, Any]) -> str:
    names = list(row)[1 : list(row).index("target_bler")]
    return ", ".join(f"{name} = {readable(row[name])}" for name in names if row[name] is not None) or "default"


def _string_literal(text: str) -> str:
    """Octal escapes for everything that could end the string, or start an escape or a trigraph."""
    plain = set(range(32, 127)) - set(b'"\\?*')
    return '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in text.encode()) + '"'
