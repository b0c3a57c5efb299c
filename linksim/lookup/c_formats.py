"""The part of the C header that answers by allocation, with whole transmission formats."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from linksim.analysis.curves import Curve, family_settings
from linksim.analysis.formats import bandwidth_hz, duration_ms
from linksim.lookup.c_text import centi_db, parts_per_billion, settings_text, string_literal, within
from linksim.phy.modulation import BITS_PER_SYMBOL

# What the table chooses. Every other setting belongs to the allocation, which the caller names.
FORMAT_KEYS = ("tbs", "repetitions", "resource_units", "downlink_subframes", "modulation", "mcs", "itbs", "duration_ms")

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
    curve: Curve
    target_bler: float
    from_snr_db: float


def formats_section(usable: Sequence[Usable], curves: Sequence[Curve]) -> str:
    names = [name for name in family_settings(curves) if name not in FORMAT_KEYS]
    numbers: dict[str, int] = {}
    questions: dict[tuple[int, int, float], list[Usable]] = {}
    for entry in usable:
        number = numbers.setdefault(_allocation(entry.curve, names), len(numbers))
        questions.setdefault((number, entry.curve.tbs or 0, entry.target_bler), []).append(entry)
    formats = [
        _format(question[0], entry) for question in sorted(questions) for entry in _ever_chosen(questions[question])
    ]
    return _TEMPLATE.format(
        **SHARED_TEXT,
        allocation_count=within("allocations", len(numbers), 16),
        format_count=len(formats),
        allocations="\n".join(numbers),
        formats="\n".join(formats),
    )


def _ever_chosen(entries: list[Usable]) -> Iterator[Usable]:
    """By rising duration, those that some SNR would choose: of all formats, of the signallable, or of the basic."""

    def order(entry: Usable) -> tuple[int, float, int]:
        return duration_ms(entry.curve) or 0, entry.from_snr_db, entry.curve.repetitions or 0

    kept: list[Usable] = []
    for entry in sorted(entries, key=order):
        rivals = [other for other in kept if _restriction(other.curve) <= _restriction(entry.curve)]
        if all(entry.from_snr_db < other.from_snr_db for other in rivals):
            kept.append(entry)
            yield entry


def _restriction(curve: Curve) -> int:
    """0 for a basic format, 1 if it needs an optional feature, and 2 if no grant can ask for it."""
    if curve.facts.get("signallable") is False:
        return 2
    return 1 if curve.facts.get("mcs_needs") else 0


def allocation_sizes(curve: Curve) -> tuple[int, int, int]:
    """PRBs, tones and the spacing in Hz."""
    spacing_hz = round(1000 * float(str(curve.stated("spacing_khz") or 15)))
    tones = whole_setting(curve, "tones", int(bandwidth_hz(curve) == spacing_hz))  # an NB-IoT ACK has no such key
    prbs = 0 if tones else whole_setting(curve, "prbs", round(bandwidth_hz(curve) / (12 * spacing_hz or 1)))
    return within("prbs", prbs, 16), tones, within("spacing_hz", spacing_hz, 32)


def _allocation(curve: Curve, names: list[str]) -> str:
    by_mode = ["ce_mode" if name == "rv_period" and curve.stated("ce_mode") else name for name in names]
    text = string_literal(settings_text(curve.all_stated(), dict.fromkeys(by_mode)))
    return f"    {{{', '.join(map(str, allocation_sizes(curve)))}, {text}}},"


def _format(allocation: int, entry: Usable) -> str:
    fields = [
        allocation,
        within("tbs", entry.curve.tbs or 0, 32),
        parts_per_billion(entry.target_bler),
        centi_db(entry.from_snr_db),
        *grant_fields(entry.curve),
    ]
    return f"    {{{', '.join(map(str, fields))}}},"


def grant_fields(curve: Curve) -> list[int | str]:
    """From `repetitions` to `signallable`."""
    mcs = whole_setting(curve, "mcs", -1)
    return [
        within("repetitions", curve.repetitions or 0, 16),
        within(
            "resource_units", whole_setting(curve, "resource_units", whole_setting(curve, "downlink_subframes", 0)), 16
        ),
        within("duration_ms", duration_ms(curve) or 0, 32),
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
    return "LINKSIM_SIGNALLABLE_WITH_OPTION" if curve.facts.get("mcs_needs") else "LINKSIM_SIGNALLABLE"


def whole_setting(curve: Curve, name: str, default: int) -> int:
    value = curve.stated(name)
    return int(value) if isinstance(value, int) else default
