"""A lookup table as a C header."""

from collections.abc import Sequence

from linksim.analysis.crossing import NOT_REACHED
from linksim.analysis.formats import require_tbs_and_repetitions
from linksim.errors import InputError
from linksim.lookup.c_file import DEFAULT_PREFIX, c_file
from linksim.lookup.c_formats import FORMAT_KEYS
from linksim.lookup.c_text import (
    centi_db,
    initialiser,
    parts_per_billion,
    settings_text,
    string_literal,
    within,
)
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
    rows: Sequence[LutRow],
    formats: str = "",
    statement: Statement | None = None,
    prefix: str = DEFAULT_PREFIX,
) -> str:
    """Write the rows of `lut` as a C header. `formats` is more C to put after the table.

    Only the curves that some SNR would choose are listed.
    """
    chosen = [row for row in rows if row["use_from_snr_db"] is not None]
    if not chosen:
        raise InputError(f"the target BLER is {NOT_REACHED} by any curve, so a C table would be empty")
    require_tbs_and_repetitions(chosen, "a C table")
    names = _variant_settings(rows)
    numbers: dict[str, int] = {}
    entries = []
    for row in chosen:
        tbs = row["tbs"]
        repetitions = row["repetitions"]
        from_snr_db = row["use_from_snr_db"]
        assert tbs is not None and repetitions is not None and from_snr_db is not None
        variant = numbers.setdefault(settings_text(row, names), len(numbers))
        fields = [
            within("variants", variant, 16),
            within("tbs", tbs, 32),
            parts_per_billion(row["target_bler"]),
            centi_db(from_snr_db),
            within("repetitions", repetitions, 16),
        ]
        entries.append(initialiser(fields))
    variants = "\n".join(f"    {string_literal(variant)}," for variant in numbers)
    body = _TEMPLATE.format(
        variants=variants,
        count=len(entries),
        entries="\n".join(entries),
        formats=formats,
    )
    return c_file("LUT", _TITLE, body, statement, prefix)


def _variant_settings(rows: Sequence[LutRow]) -> list[str]:
    """Return the settings that name the variants.

    Those of a format that follow from its TBS, as resource units do, are left out.
    """
    columns = list(rows[0])
    names = columns[1 : columns.index("target_bler")]  # The first column is the TBS.

    def count(keys: list[str]) -> int:
        return len({(row["tbs"], settings_text(row, keys)) for row in rows})

    for name in FORMAT_KEYS:
        rest = [other for other in names if other != name]
        if count(rest) == count(names):
            names = rest
    return names
