"""One constituent max-log-MAP decoder on 16-bit metrics.

A state is the register (d1, d2, d3) read as a binary number. A branch gains `s` if its input bit is 0
and `p` if its parity bit is 0. Memory is dearer than arithmetic, so the forward metrics are kept only at the start
of each window of steps, and computed again on the way back.
"""

import numpy as np

from linksim.kernels.primitives import Vector, inline, kernel, less, maximum, minimum, shorts

Metrics = tuple[Vector, ...]  # one for each of the 8 states
Scaling = tuple[Vector, Vector]  # the extrinsic scale in quarters, and the limit of a value before it is scaled

# A branch gains at most 511 + 511 + 1023. Metrics differ by at most 3 such gains and drift by at most
# 4 in a window, so forward + backward + branch stays below 2^15. From an impossible state it is 7 gains lower at most.
CHANNEL_LIMIT = 511
WINDOW = 4  # steps between normalisations; it divides every block size
_EXTRINSIC_LIMIT = 1023  # once scaled
_LIMIT_BEFORE_THREE_QUARTERS = _EXTRINSIC_LIMIT * 4 // 3
_IMPOSSIBLE = -16000


@inline
def _terminated() -> Metrics:
    never = shorts(_IMPOSSIBLE)
    return shorts(0), never, never, never, never, never, never, never


@inline
def _normalised(m: Metrics) -> Metrics:
    return (shorts(0), m[1] - m[0], m[2] - m[0], m[3] - m[0], m[4] - m[0], m[5] - m[0], m[6] - m[0], m[7] - m[0])


@inline
def _forward(a: Metrics, s: Vector, p: Vector) -> Metrics:
    both = s + p
    return (
        maximum(a[0] + both, a[1]),
        maximum(a[2] + p, a[3] + s),
        maximum(a[4] + s, a[5] + p),
        maximum(a[6], a[7] + both),
        maximum(a[0], a[1] + both),
        maximum(a[2] + s, a[3] + p),
        maximum(a[4] + p, a[5] + s),
        maximum(a[6] + both, a[7]),
    )


@inline
def _branches(b: Metrics, s: Vector, p: Vector) -> tuple[Metrics, Metrics]:
    """The metric ahead of each state, if its input bit is 0 and if it is 1."""
    both = s + p
    zero = b[0] + both, b[4] + both, b[5] + s, b[1] + s, b[2] + s, b[6] + s, b[7] + both, b[3] + both
    one = b[4], b[0], b[1] + p, b[5] + p, b[6] + p, b[2] + p, b[3], b[7]
    return zero, one


@inline
def _better(x: Metrics, y: Metrics) -> Metrics:
    return (
        maximum(x[0], y[0]),
        maximum(x[1], y[1]),
        maximum(x[2], y[2]),
        maximum(x[3], y[3]),
        maximum(x[4], y[4]),
        maximum(x[5], y[5]),
        maximum(x[6], y[6]),
        maximum(x[7], y[7]),
    )


@inline
def _best_path(a: Metrics, ahead: Metrics) -> Vector:
    low = maximum(maximum(a[0] + ahead[0], a[1] + ahead[1]), maximum(a[2] + ahead[2], a[3] + ahead[3]))
    high = maximum(maximum(a[4] + ahead[4], a[5] + ahead[5]), maximum(a[6] + ahead[6], a[7] + ahead[7]))
    return maximum(low, high)


@inline
def _scaling(quarters: int) -> Scaling:
    """The limit follows the scale, or unscaled values could overflow the metrics."""
    limit = _LIMIT_BEFORE_THREE_QUARTERS if quarters == 3 else _EXTRINSIC_LIMIT
    return shorts(quarters), shorts(limit)


@inline
def _scaled(learnt: Vector, scaling: Scaling) -> Vector:
    """Limit an extrinsic value, scale it and round it."""
    quarters, limit = scaling
    return (maximum(minimum(learnt, limit), 0 - limit) * quarters + 2) >> 2


@inline
def _step_back(
    a: Metrics,
    b: Metrics,
    known: Vector,
    parity: Vector,
    bit: int,
    scaling: Scaling,
    extrinsic: np.ndarray,
    decisions: np.ndarray,
) -> Metrics:
    """Decide one bit, and return the backward metrics before it."""
    zero, one = _branches(b, known, parity)
    belief = _best_path(a, zero) - _best_path(a, one)
    decisions[bit] = less(belief, 0)
    extrinsic[bit] = _scaled(belief - known, scaling)
    return _better(zero, one)


@inline
def _window(
    systematic: np.ndarray, extrinsic: np.ndarray, bits: np.ndarray, parity: np.ndarray
) -> tuple[tuple[Vector, ...], tuple[Vector, ...]]:
    """`s` and `p` for the first four of `bits` and `parity`."""
    s0, s1 = systematic[bits[0]] + extrinsic[bits[0]], systematic[bits[1]] + extrinsic[bits[1]]
    s2, s3 = systematic[bits[2]] + extrinsic[bits[2]], systematic[bits[3]] + extrinsic[bits[3]]
    return (s0, s1, s2, s3), (parity[0], parity[1], parity[2], parity[3])


@kernel
def decode_constituent(
    systematic: np.ndarray,
    parity: np.ndarray,
    tail: np.ndarray,
    order: np.ndarray,
    extrinsic: np.ndarray,
    decisions: np.ndarray,
    forward: np.ndarray,
    extrinsic_quarters: int,
) -> None:
    """Replace `extrinsic` (K,) and write `decisions`. This encoder saw the bits in `order`.

    The new extrinsic values are scaled by `extrinsic_quarters` / 4, which must be 3/4 or 1.
    """
    a = _terminated()
    for window in range(len(forward)):
        s, p = _window(systematic, extrinsic, order[WINDOW * window :], parity[WINDOW * window :])
        kept = forward[window]
        kept[0], kept[1], kept[2], kept[3], kept[4], kept[5], kept[6] = a[1:]  # state 0's metric is 0
        a = _forward(_forward(a, s[0], p[0]), s[1], p[1])
        a = _normalised(_forward(_forward(a, s[2], p[2]), s[3], p[3]))

    scaling = _scaling(extrinsic_quarters)
    b = _terminated()
    for pair in range(4, -1, -2):
        b = _better(*_branches(b, tail[pair], tail[pair + 1]))
    for window in range(len(forward) - 1, -1, -1):
        bits, kept = order[WINDOW * window :], forward[window]
        s, p = _window(systematic, extrinsic, bits, parity[WINDOW * window :])
        a0 = shorts(0), kept[0], kept[1], kept[2], kept[3], kept[4], kept[5], kept[6]
        a1 = _forward(a0, s[0], p[0])
        a2 = _forward(a1, s[1], p[1])
        a3 = _forward(a2, s[2], p[2])
        b = _step_back(a3, _normalised(b), s[3], p[3], bits[3], scaling, extrinsic, decisions)
        b = _step_back(a2, b, s[2], p[2], bits[2], scaling, extrinsic, decisions)
        b = _step_back(a1, b, s[1], p[1], bits[1], scaling, extrinsic, decisions)
        b = _step_back(a0, b, s[0], p[0], bits[0], scaling, extrinsic, decisions)
