"""How many blocks fit a device at once."""

from linksim.plan import Plan

CPU_BATCH = 128  # its decoder metrics stay in cache
GPU_BATCH = 8192
CPU_BUDGET_GB = 0.2
GPU_BUDGET_GB = 4.0

_COMPLEX_BYTES = 8
_COPIES = 3  # of its largest tensor that a stage may hold


def bytes_per_block(plan: Plan) -> int:
    """An upper estimate of the working memory, from the largest tensor of each stage."""
    _, rows, subcarriers, bits = plan.mapping.coded_bit.shape
    _, knots, terms = plan.fading.synthesis.shape
    modes, estimator = len(plan.fading.modes.spread), plan.estimator
    per_antenna = (
        (knots + terms) * modes
        + len(plan.layout.pilots) * (modes + estimator.modes)
        + rows * (modes + estimator.modes * estimator.window_pilots + (1 if plan.is_flat else subcarriers))
    )
    tracking = len(plan.tracker.span_tick) * (plan.tracker.lags + len(plan.tracker.candidates))
    decoder = 8 * plan.code.block_bits
    return _COMPLEX_BYTES * _COPIES * (plan.antennas * per_antenna + rows * subcarriers * bits + tracking + decoder)


def batch_size(plan: Plan, budget_gb: float, largest: int) -> int:
    """A power of two, so that plans share the decoder's program."""
    fitting = max(1, int(budget_gb * 1e9) // bytes_per_block(plan))
    return min(largest, 1 << (fitting.bit_length() - 1))
