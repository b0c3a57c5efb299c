"""One constituent max-log-MAP decoder, with both recursions in one loop.

A state is the register (d1, d2, d3) read as a binary number. A branch gains +-s by its input bit
and +-p by its parity bit, plus for a 0. With its states numbered in reverse bit order, the backward
recursion is the forward one with s and p exchanged, so the two are stacked and advance together.
"""

from functools import reduce

import numpy as np
import tensorflow as tf
from tensorflow.compiler.tf2xla.python import xla

# Signs on the branch from state 2j to state 4a + j, indexed [a, j]. From state 2j + 1 they are opposite.
_INPUT_SIGN = np.array([[1, -1, 1, -1], [-1, 1, -1, 1]], np.float32)[..., None]
_PARITY_SIGN = np.array([[1, 1, -1, -1], [-1, -1, 1, 1]], np.float32)[..., None]
_REVERSED = (0, 4, 2, 6, 1, 5, 3, 7)
_NEXT_STATE = ((0, 4, 5, 1, 2, 6, 7, 3), (4, 0, 1, 5, 6, 2, 3, 7))  # [input bit][state]
_STATES_BY_PARITY = ((0, 1, 6, 7), (2, 3, 4, 5))  # of the branch with input bit 0
_TERMINATED = np.array([0] + [-1e9] * 7, np.float32)[:, None]


def ending_metrics(tail: tf.Tensor) -> tf.Tensor:
    """Return the backward metrics (8, B) where the data ends, from the tail's soft bits (6, B)."""
    metrics = tf.broadcast_to(_TERMINATED, [8, tail.shape[1]])
    for step in (2, 1, 0):
        metrics = _advance(metrics, tail[2 * step + 1], tail[2 * step])
    return metrics


def empty_history(size: int, batch: int, unroll: int) -> tf.Tensor:
    return tf.zeros([size // unroll, 2, 8, batch])


def extrinsic_values(
    known: tf.Tensor, parity: tf.Tensor, ending: tf.Tensor, history: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor]:
    """Return the extrinsic values (K, B), and `history`, which is overwritten in place and can serve again.

    Each trip of the loop takes several steps and keeps the metrics of its first. The steps between
    are then filled in for all trips at once, so the sequential part launches few kernels.
    """
    size, batch = known.shape
    trips = history.shape[0]
    unroll = size // trips
    is_forward = np.array([[True], [False]])
    s = tf.reshape(tf.where(is_forward, known[:, None], parity[::-1, None]), [trips, unroll, 2, batch])
    p = tf.reshape(tf.where(is_forward, parity[:, None], known[::-1, None]), [trips, unroll, 2, batch])

    def run_trip(trip: tf.Tensor, metrics: tf.Tensor, history: tf.Tensor) -> tuple[tf.Tensor, ...]:
        history = xla.dynamic_update_slice(history, metrics[None], [trip, 0, 0, 0])
        trip_s, trip_p = s[trip], p[trip]
        for step in range(unroll):
            metrics = _advance(metrics, trip_s[step], trip_p[step])
        return trip + 1, metrics, history

    start = tf.stack([tf.broadcast_to(_TERMINATED, ending.shape), ending])
    history = tf.while_loop(lambda trip, *_: trip < trips, run_trip, (0, start, history))[2]
    steps = [history]
    for step in range(unroll - 1):
        steps.append(_advance(steps[-1], s[:, step], p[:, step]))
    values = [_extrinsic(steps[step], steps[-1 - step], parity[step::unroll]) for step in range(unroll)]
    return tf.reshape(tf.stack(values, axis=1), [size, batch]), history


def _advance(metrics: tf.Tensor, s: tf.Tensor, p: tf.Tensor) -> tf.Tensor:
    """Move metrics (..., 8, B) one step on."""
    gain = s[..., None, None, :] * _INPUT_SIGN + p[..., None, None, :] * _PARITY_SIGN
    pairs = tf.reshape(metrics, [*metrics.shape[:-2], 1, 4, 2, metrics.shape[-1]])
    return tf.reshape(tf.maximum(pairs[..., 0, :] + gain, pairs[..., 1, :] - gain), metrics.shape)


def _extrinsic(forward: tf.Tensor, backward: tf.Tensor, parity: tf.Tensor) -> tf.Tensor:
    behind = [backward[:, 1, state][::-1] for state in _REVERSED]

    def best(bit: int, states: tuple[int, ...]) -> tf.Tensor:
        paths = [forward[:, 0, state] + behind[_NEXT_STATE[bit][state]] for state in states]
        return reduce(tf.maximum, paths)

    even, odd = _STATES_BY_PARITY
    zero = tf.maximum(best(0, even) + parity, best(0, odd) - parity)
    one = tf.maximum(best(1, even) - parity, best(1, odd) + parity)
    return (zero - one) / 2
