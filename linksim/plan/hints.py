"""Why a curve may never fall: what its rate matching leaves unsent."""

import numpy as np

from linksim.plan.build import Plan

_HIGH_RATE = 0.85


def decoding_hint(plan: Plan) -> str:
    """Empty where the code has room to work."""
    sent = np.unique(plan.mapping.coded_bit[:, np.unique(plan.mapping.row)])
    size = plan.code.block_bits
    systematic = int((sent < size).sum())
    rate = (
        f"{size} bits with the CRC go into {len(sent)} distinct coded bits (code rate {size / len(sent):.2f})"
    )
    if len(sent) < size:
        return (
            f"{rate}, so it cannot decode at any SNR; use more repetitions or resources, or a smaller block"
        )
    if size / len(sent) > _HIGH_RATE and systematic < 0.75 * size:
        return f"{rate}, only {systematic} of them systematic, so turbo decoding may fail at any SNR"
    return ""
