"""The DMRS: observing it, tracking the frequency offset on it, and filtering it into a channel estimate."""

from collections.abc import Callable

import tensorflow as tf

from linksim.engines.tensorflow.channel import Rotation, as_words, at_subcarriers, mode_gains, offset_phasor
from linksim.engines.tensorflow.groups import sum_members
from linksim.engines.tensorflow.random import PILOT_NOISE, Stream, complex_normal, indices, phasor, scaled
from linksim.engines.tensorflow.tables import Conditions, Tables
from linksim.engines.tensorflow.timing_error import correct_timing, delayed_knots, draw_ramp


def corrected_pilots(
    tables: Tables, stream: Stream, knots: tf.Tensor, rotation: Rotation, observe: Callable[[tf.Tensor], tf.Tensor]
) -> tuple[tf.Tensor, Rotation, tf.Tensor | None]:
    """Observe the pilots of a channel's knots, and make the receiver's corrections.

    Return the pilots (P, A, Q, B), what is left of the frequency offset, and what is left of any timing error (M, B).
    """
    ramp = None
    if tables.timing:
        ramp = draw_ramp(tables.timing, stream)
        knots = delayed_knots(tables.timing, knots, ramp)
    observed = observe(knots)
    if tables.steering.shape[1]:
        observed, rotation = correct_offset(tables, observed, rotation)
    if tables.timing:
        observed, ramp = correct_timing(tables.timing, observed, ramp)
    return observed, rotation, ramp


def observe_pilots(
    tables: Tables, conditions: Conditions, stream: Stream, knots: tf.Tensor, rotation: Rotation
) -> tf.Tensor:
    """Return the least-squares estimates in the estimator's modes, (P, A, Q, B).

    The noise in them stays white.
    """
    gains = at_subcarriers(mode_gains(tables, knots, tables.pilots), tables.projection)
    noise = complex_normal(stream, PILOT_NOISE, indices(*gains.shape[:-1]))
    turn = offset_phasor(tables, rotation, tables.pilots)[:, None, None]
    return gains * turn + scaled(noise, tf.sqrt(conditions.noise_power))


def correct_offset(tables: Tables, observed: tf.Tensor, rotation: Rotation) -> tuple[tf.Tensor, Rotation]:
    """Estimate the offset in each span (see `plan.tracker`), and take it out of pilots and data."""
    weighted = scaled(observed, tables.mode_weight[:, None])

    def correlation(lag: tf.Tensor) -> tf.Tensor:
        products = tf.reduce_sum(weighted * tf.math.conj(tf.roll(observed, lag, axis=0)), axis=[1, 2])
        products = tf.where((tf.cast(lag, tf.int64) <= tables.earlier_pilots)[:, None], products, 0)
        parts = tf.math.real(products), tf.math.imag(products)
        return tf.stack([sum_members(part, tables.span_pilots) for part in parts], axis=1)

    correlations = tf.map_fn(correlation, tf.range(1, tables.steering.shape[1] + 1), fn_output_signature=tf.float32)
    steering = tf.stack([tf.math.real(tables.steering), -tf.math.imag(tables.steering)], axis=-1)
    scores = tf.einsum("clp,lspb->csb", steering, correlations)
    frequency = tf.gather(tables.candidates, tf.argmax(scores, axis=0))  # (spans, B)
    previous = tf.pad(frequency, [[1, 0], [0, 0]])[:-1]
    intercept = tf.cumsum((previous - frequency) * tables.span_tick[:, None])
    found = Rotation(as_words(frequency), as_words(intercept))  # its phase is continuous
    turn_back = tf.math.conj(phasor(found.phase(tables, tables.pilots)))[:, None, None]
    return observed * turn_back, Rotation(rotation.slope - found.slope, rotation.intercept - found.intercept)


def estimate_channel(tables: Tables, conditions: Conditions, observed: tf.Tensor, steps: tf.Tensor) -> tf.Tensor:
    """Estimate the channel at the data symbols `steps`, in the estimator's modes, shape (steps, A, Q, B)."""
    window = tf.gather(tables.first_pilot, steps)[:, None] + tf.range(conditions.weights.shape[2], dtype=tf.int64)
    pilots = tf.gather(observed, tf.minimum(window, observed.shape[0] - 1))  # (steps, window, A, Q, B)
    weights = tf.transpose(tf.gather(conditions.weights, tf.gather(tables.filter, steps)), [0, 2, 1])
    return tf.reduce_sum(scaled(pilots, weights[:, :, None, :, None]), axis=1)
