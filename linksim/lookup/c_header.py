"""A lookup table as a C header."""

from collections.abc import Sequence

from linksim.analysis.crossing import NOT_REACHED
from linksim.analysis.formats import require_tbs_and_repetitions
from linksim.errors import InputError
from linksim.lookup.c_file import DEFAULT_PREFIX, c_file
from linksim.lookup.c_formats import FORMAT_KEYS
from linksim.lookup.c_text import centi_db, parts_per_billion, settings_text, string_literal, within
from linksim.records.curves import LutRow, Statement

_TITLE = """\
/* Repetition lookup table, written by linksim.
 * SNR is per receive antenna in the allocated subcarriers, in hundredths of a dB, rounded up. */"""

_TEMPLATE = """\
typedef struct {{
    uint16_t variant; /* index into linksim_lut_variants */
    uint32_t tbs;
    uint32_t target_bler_ppb; /* parts per billion */
    int16_t min_snr_cdb;
    uint16_t repetitions;
}} linksim_lut_entry;

/* The settings in which the curves differ, other than repetitions, the TBS and what follows from it. */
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
{formats}"""


def to_c_header(
    rows: Sequence[LutRow], formats: str = "", statement: Statement | None = None, prefix: str = DEFAULT_PREFIX
) -> str:
    """`rows` are those of `lut`, and `formats` is C to add. Only the curves that some SNR would choose are listed."""
    chosen = [row for row in rows if row["use_from_snr_db"] is not None]
    if not chosen:
        raise InputError(f"the target BLER is {NOT_REACHED} by any curve, so a C table would be empty")
    require_tbs_and_repetitions(chosen, "a C table")
    names = _variant_settings(rows)
    numbers: dict[str, int] = {}
    entries = []
    for row in chosen:
        fields = [
            within("variants", numbers.setdefault(settings_text(row, names), len(numbers)), 16),
            within("tbs", row["tbs"] or 0, 32),
            parts_per_billion(row["target_bler"]),
            centi_db(row["use_from_snr_db"] or 0),
            within("repetitions", row["repetitions"] or 0, 16),
        ]
        entries.append(f"    {{{', '.join(map(str, fields))}}},")
    variants = "\n".join(f"    {string_literal(variant)}," for variant in numbers)
    body = _TEMPLATE.format(variants=variants, count=len(entries), entries="\n".join(entries), formats=formats)
    return c_file("LUT", _TITLE, body, statement, prefix)


def _variant_settings(rows: Sequence[LutRow]) -> list[str]:
    """The settings that name the rows, less those of a format that follow from its TBS, as resource units do."""
    names = list(rows[0])[1 : list(rows[0]).index("target_bler")]

    def count(keys: list[str]) -> int:
        return len({(row["tbs"], settings_text(row, keys)) for row in rows})

    for name in FORMAT_KEYS:
        rest = [other for other in names if other != name]
        names = rest if count(rest) == count(names) else names
    return names
