"""The optional features that a format may need, by their names in TS 36.306 and TS 36.331.

A format that needs none can be granted to every terminal of category M1 or NB1.
"""

from collections.abc import Iterable

QPSK_OVERRIDE = "the modulation order override of ce-pdsch-puschEnhancement-config"
MORE_REPETITION_COUNTS = "the repetition counts of ce-pdsch-puschEnhancement-config"
LARGER_UPLINK_BLOCKS = "the MCS table of ce-pusch-nb-maxTbs-config"
LARGER_DOWNLINK_BLOCKS = "the larger blocks of ce-PDSCH-maxTBS"
LONGER_PUCCH = "the repetition counts of ce-PUCCH-Enhancement"
CATEGORY_M2 = "category M2"
CATEGORY_NB2 = "category NB2"
UPLINK_16QAM = "npusch-16QAM-r17"
DOWNLINK_16QAM = "npdsch-16QAM-r17"
TWO_PROCESSES = "twoHARQ-Processes"
MULTI_BLOCK = "multi-TB scheduling"

# The largest blocks without any of them, in bits (TS 36.306 4.1A, 4.1C).
LARGEST_M1_TBS = 1000
LARGEST_NB1_UPLINK_TBS = 1000
LARGEST_NB1_DOWNLINK_TBS = 680

FEATURE_ADVICE = "--where mcs_needs=none leaves such formats out"
_SEPARATOR = ", and "


def features_text(features: Iterable[str]) -> str:
    """Join the features into the text of a curve's `mcs_needs`."""
    return _SEPARATOR.join(features)


def features_in(text: str | None) -> list[str]:
    """Split the text of a curve's `mcs_needs` into its features."""
    if not text:
        return []
    return text.split(_SEPARATOR)
