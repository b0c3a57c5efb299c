"""A block's timing error: what it does to the pilots, and the receiver's search for it (see `plan.timing_error`)."""

import tensorflow as tf

from linksim.engines.tensorflow.channel import as_words
from linksim.engines.tensorflow.groups import sum_members
from linksim.engines.tensorflow.random import BLOCK_STATE, Stream, phasor, random_words, uniform
from linksim.engines.tensorflow.tables import TimingTables


def draw_ramp(timing: TimingTables, stream: Stream) -> tf.Tensor:
    """Draw each block's delay, and return its phase factors, shape (M, B)."""
    share = 2 * uniform(random_words(stream, BLOCK_STATE, tf.constant(0))[3]) - 1
    delay = tf.cast(timing.fixed_delay + share * timing.max_delay, tf.int32)
    return _ramp(timing, tf.bitcast(delay, tf.uint32))


def delayed_knots(timing: TimingTables, knots: tf.Tensor, ramp: tf.Tensor) -> tf.Tensor:
    """Mix the knots (knots, A, ports x R, B) into the delayed modes, giving (knots, A, ports x D, B)."""
    shares = tf.reduce_sum(timing.mixing[..., None] * ramp, axis=2)  # (D, R, B)
    count, antennas, _, blocks = knots.shape
    by_port = tf.reshape(knots, [count, antennas, -1, 1, shares.shape[1], blocks])
    return tf.reshape(tf.reduce_sum(by_port * shares, axis=4), [count, antennas, -1, blocks])


def correct_timing(timing: TimingTables, wide: tf.Tensor, ramp: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Find the delay in the pilots' wide modes (P, A, G w, B).

    Return the pilots in the estimator's modes (P, A, Q, B), and what is left of the ramp.
    """
    pilots, antennas, _, blocks = wide.shape
    turn_back = tf.math.conj(_ramp(timing, _best_delay(timing, wide)))
    at_pilots = tf.gather(turn_back, timing.subcarrier)  # (G, E, B)
    shares = tf.reduce_sum(timing.narrowing[..., None] * at_pilots[:, None, None], axis=3)  # (G, q, w, B)
    by_group = tf.reshape(wide, [pilots, antennas, shares.shape[0], 1, -1, blocks])
    narrow = tf.reshape(tf.reduce_sum(by_group * shares, axis=4), [pilots, antennas, -1, blocks])
    return narrow, ramp * turn_back


def _best_delay(timing: TimingTables, wide: tf.Tensor) -> tf.Tensor:
    if timing.candidates.shape[0] == 1:
        return tf.zeros(wide.shape[-1], tf.uint32)
    by_pilot = tf.reshape(wide, [wide.shape[0], -1])
    parts = [sum_members(part, timing.window_pilots) for part in (tf.math.real(by_pilot), tf.math.imag(by_pilot))]
    sums = tf.reshape(tf.complex(*parts), [-1, *wide.shape[2:]])  # (windows x A, G w, B)
    first, second = tf.unstack(tf.gather(sums, timing.pairs, axis=1), axis=2)
    products = tf.reduce_sum(first * tf.math.conj(second), axis=0)
    energy = tf.reduce_sum(tf.math.real(timing.steering[..., None] * products), axis=1)
    return as_words(tf.gather(timing.candidates, tf.argmax(energy, axis=0)))


def _ramp(timing: TimingTables, delay: tf.Tensor) -> tf.Tensor:
    return phasor(as_words(timing.position)[:, None] * delay)
