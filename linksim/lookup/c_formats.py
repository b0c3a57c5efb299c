"""The part of the C header that answers by allocation, with whole transmission formats."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from linksim.analysis.curves import Curve, family_settings, repetitions_order
from linksim.analysis.formats import bandwidth_hz, duration_ms
from linksim.lookup.c_text import (
    centi_db,
    initialiser,
    parts_per_billion,
    settings_text,
    string_literal,
    within,
)
from linksim.phy.modulation import BITS_PER_SYMBOL

# The table chooses these. Every other setting belongs to the allocation, which the caller names.
FORMAT_KEYS = (
    "tbs",
    "repetitions",
    "resource_units",
    "downlink_subframes",
    "modulation",
    "mcs",
    "itbs",
    "duration_ms",
)

# Both headers have these. A program may include both, so their macros must be the same.
SHARED_TEXT = {
    "signalling": """\
#define LINKSIM_NOT_SIGNALLABLE 0 /* no grant can ask for this format */
#define LINKSIM_SIGNALLABLE 1
#define LINKSIM_SIGNALLABLE_WITH_OPTION 2 /* only if the terminal and the cell have an optional feature */
#define LINKSIM_SIGNALLING_UNKNOWN 3      /* the curves' source does not say enough */""",
    "grant_members": """\
    uint16_t repetitions;
    uint16_t resource_units; /* of one repetition: subframes on the NPDSCH, and 0 in LTE-M */
    uint32_t duration_ms;    /* of all repetitions, gaps included */
    uint8_t bits_per_symbol; /* 0 if unknown */
    int8_t mcs;              /* -1 if unknown; for NB-IoT's 16QAM it is I_TBS, not the grant's field */
    uint8_t signallable;     /* one of the four values above */""",
}
_TEMPLATE = """
/* The same curves by allocation, as whole formats. */

#define LINKSIM_NO_ALLOCATION (-1)
#define LINKSIM_SEVERAL_ALLOCATIONS (-2)

{signalling}

typedef struct {{
    uint16_t prbs;  /* 0 on the NPUSCH */
    uint16_t tones; /* 0 elsewhere */
    uint32_t spacing_hz;
    const char *settings; /* all in which the allocations differ, such as the CE mode */
}} linksim_allocation;

typedef struct {{
    uint16_t allocation; /* index into linksim_allocations */
    uint32_t tbs;
    uint32_t target_bler_ppb;
    int16_t min_snr_cdb;
{grant_members}
}} linksim_format;

#define LINKSIM_ALLOCATIONS {allocation_count}
#define LINKSIM_FORMATS {format_count}

static const linksim_allocation linksim_allocations[LINKSIM_ALLOCATIONS] = {{
{allocations}
}};

/* For each allocation, TBS and target, by rising duration. */
static const linksim_format linksim_formats[LINKSIM_FORMATS] = {{
{formats}
}};

/* The allocation's index. Where several differ in another setting, choose among them by their `settings`. */
static inline int linksim_find_allocation(uint16_t prbs, uint16_t tones, uint32_t spacing_hz)
{{
    int found = LINKSIM_NO_ALLOCATION;
    for (int i = 0; i < LINKSIM_ALLOCATIONS; i++) {{
        const linksim_allocation *allocation = &linksim_allocations[i];
        if (allocation->prbs == prbs && allocation->tones == tones && allocation->spacing_hz == spacing_hz)
            found = found == LINKSIM_NO_ALLOCATION ? i : LINKSIM_SEVERAL_ALLOCATIONS;
    }}
    return found;
}}

/* The shortest format that meets the target at this SNR, or a null pointer if none does.
 * With `skip_unsignallable`, formats marked LINKSIM_NOT_SIGNALLABLE are passed over. */
static inline const linksim_format *linksim_choose(int allocation, uint32_t tbs, uint32_t target_bler_ppb,
                                                   int32_t snr_cdb, int skip_unsignallable)
{{
    for (uint32_t i = 0; i < LINKSIM_FORMATS; i++) {{
        const linksim_format *format = &linksim_formats[i];
        if (format->allocation == allocation && format->tbs == tbs && format->target_bler_ppb == target_bler_ppb &&
            snr_cdb >= format->min_snr_cdb && !(skip_unsignallable && format->signallable == LINKSIM_NOT_SIGNALLABLE))
            return format;
    }}
    return 0;
}}

/* The same, of the formats that a grant can ask for without any optional feature. */
static inline const linksim_format *linksim_choose_basic(int allocation, uint32_t tbs, uint32_t target_bler_ppb,
                                                         int32_t snr_cdb)
{{
    for (uint32_t i = 0; i < LINKSIM_FORMATS; i++) {{
        const linksim_format *format = &linksim_formats[i];
        if (format->signallable == LINKSIM_NOT_SIGNALLABLE || format->signallable == LINKSIM_SIGNALLABLE_WITH_OPTION)
            continue;
        if (format->allocation == allocation && format->tbs == tbs && format->target_bler_ppb == target_bler_ppb &&
            snr_cdb >= format->min_snr_cdb)
            return format;
    }}
    return 0;
}}
"""


class Usable(NamedTuple):
    """A curve that meets a target, and the SNR from which it does."""

    curve: Curve
    target_bler: float
    from_snr_db: float


def formats_section(usable: Sequence[Usable], curves: Sequence[Curve]) -> str:
    """Write the C tables and functions that choose a whole format for an allocation."""
    names = [name for name in family_settings(curves) if name not in FORMAT_KEYS]
    numbers: dict[str, int] = {}
    questions: dict[tuple[int, int, float], list[Usable]] = {}
    for entry in usable:
        number = numbers.setdefault(_allocation(entry.curve, names), len(numbers))
        tbs = _c_number(entry.curve.tbs)
        questions.setdefault((number, tbs, entry.target_bler), []).append(entry)
    formats = []
    for question in sorted(questions):
        allocation, _, _ = question
        formats += [_format(allocation, entry) for entry in _ever_chosen(questions[question])]
    return _TEMPLATE.format(
        **SHARED_TEXT,
        allocation_count=within("allocations", len(numbers), 16),
        format_count=len(formats),
        allocations="\n".join(numbers),
        formats="\n".join(formats),
    )


def _ever_chosen(entries: list[Usable]) -> Iterator[Usable]:
    """Yield the entries that some SNR would choose, by rising duration.

    The choice may be among all formats, among the signallable ones, or among the basic ones.
    """

    def order(entry: Usable) -> tuple[int, float, int]:
        return (
            _c_number(duration_ms(entry.curve)),
            entry.from_snr_db,
            repetitions_order(entry.curve),
        )

    kept: list[Usable] = []
    for entry in sorted(entries, key=order):
        rivals = [other for other in kept if _restriction(other.curve) <= _restriction(entry.curve)]
        if all(entry.from_snr_db < other.from_snr_db for other in rivals):
            kept.append(entry)
            yield entry


def _restriction(curve: Curve) -> int:
    """Rank how restricted a format is.

    A basic one is 0, one that needs an optional feature is 1, and one that no grant can ask for is
    2.
    """
    if curve.facts.get("signallable") is False:
        return 2
    return 1 if curve.facts.get("mcs_needs") else 0


def allocation_sizes(curve: Curve) -> tuple[int, int, int]:
    """Return the curve's PRBs, its tones and its subcarrier spacing in Hz."""
    spacing_khz = curve.stated("spacing_khz")
    spacing_hz = round(1000 * float(str(spacing_khz))) if spacing_khz else 15_000
    # An NB-IoT ACK has no key for its tones, so its bandwidth has to tell.
    implied_tones = 1 if bandwidth_hz(curve) == spacing_hz else 0
    tones = whole_setting(curve, "tones", implied_tones)
    prbs = 0
    if tones == 0:
        prb_hz = max(1, 12 * spacing_hz)  # A table's spacing may have been rounded to 0.
        prbs = whole_setting(curve, "prbs", round(bandwidth_hz(curve) / prb_hz))
    return within("prbs", prbs, 16), tones, within("spacing_hz", spacing_hz, 32)


def _allocation(curve: Curve, names: list[str]) -> str:
    if curve.stated("ce_mode"):
        names = ["ce_mode" if name == "rv_period" else name for name in names]
    text = string_literal(settings_text(curve.all_stated(), dict.fromkeys(names)))
    return initialiser([*allocation_sizes(curve), text])


def _format(allocation: int, entry: Usable) -> str:
    fields = [
        allocation,
        within("tbs", _c_number(entry.curve.tbs), 32),
        parts_per_billion(entry.target_bler),
        centi_db(entry.from_snr_db),
        *grant_fields(entry.curve),
    ]
    return initialiser(fields)


def grant_fields(curve: Curve) -> list[int | str]:
    """Return the C fields from `repetitions` to `signallable`, which both headers share."""
    mcs = whole_setting(curve, "mcs", -1)
    subframes = whole_setting(curve, "downlink_subframes", 0)
    units = whole_setting(curve, "resource_units", subframes)
    return [
        within("repetitions", _c_number(curve.repetitions), 16),
        within("resource_units", units, 16),
        within("duration_ms", _c_number(duration_ms(curve)), 32),
        BITS_PER_SYMBOL.get(str(curve.stated("modulation")), 0),
        mcs if 0 <= mcs < 128 else -1,
        _signalling(curve),
    ]


def _signalling(curve: Curve) -> str:
    signallable = curve.facts.get("signallable")
    if signallable is None:
        return "LINKSIM_SIGNALLING_UNKNOWN"
    if not signallable:
        return "LINKSIM_NOT_SIGNALLABLE"
    if curve.facts.get("mcs_needs"):
        return "LINKSIM_SIGNALLABLE_WITH_OPTION"
    return "LINKSIM_SIGNALLABLE"


def _c_number(value: int | None) -> int:
    """Return a value as the C table has it, where 0 means unknown."""
    return 0 if value is None else value


def whole_field(curve: Curve, name: str, bits: int) -> int:
    """Return a setting for an unsigned C field of this many bits, where 0 means not stated."""
    return within(name, whole_setting(curve, name, 0), bits)


def whole_setting(curve: Curve, name: str, default: int) -> int:
    """Return a setting or a fact if it is a whole number, and otherwise the default."""
    value = curve.stated(name)
    return int(value) if isinstance(value, int) else default
