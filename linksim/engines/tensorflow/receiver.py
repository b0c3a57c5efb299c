"""From codewords to soft bits: channel, MRC, MMSE equalisation, demapping and soft combining.

Noise is drawn after combining, where it is Gaussian with a known power: once per subcarrier in
general, and once per coded bit for QPSK in flat fading. docs/reference/model.md derives both.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import tensorflow as tf
from tensorflow.compiler.tf2xla.python import xla

from linksim.engines.tensorflow.channel import (
    Rotation,
    at_subcarriers,
    draw_knots,
    draw_offset,
    mode_gains,
    offset_phasor,
    power,
    responses,
)
from linksim.engines.tensorflow.estimation import corrected_pilots, estimate_channel, observe_pilots
from linksim.engines.tensorflow.groups import sum_members
from linksim.engines.tensorflow.random import DATA_NOISE, Stream, complex_normal, indices, scaled, unit_phasor
from linksim.engines.tensorflow.tables import Conditions, Structure, Tables
from linksim.engines.tensorflow.transmitter import dft, precoded_rows, scrambled_signs

_QAM_AMPLITUDE = 10**-0.5  # of the inner points

Tensors = TypeVar("Tensors")


class Reception(NamedTuple):
    """One transmission's channel, and what the receiver has seen of it."""

    tables: Tables
    conditions: Conditions
    stream: Stream
    knots: tf.Tensor
    rotation: Rotation
    observed: tf.Tensor | None  # None with ideal channel knowledge
    timing_ramp: tf.Tensor | None = None  # (M, B) what the receiver has left of a timing error
    estimates: tf.Tensor | None = None


def receive(
    structure: Structure,
    tables: Tables,
    conditions: Conditions,
    stream: Stream,
    codewords: tf.Tensor,
    estimates: tf.Tensor | None = None,
) -> tuple[tf.Tensor, tf.Tensor]:
    """Return one transmission's soft bits, log P(0) / P(1) of shape (N, B), and each block's channel energy.

    `estimates` (T, A, M, B) are a user's own, made from `sound_channel`'s pilots for the same
    stream.
    """
    reception, energy = sound_channel(structure, tables, conditions, stream)
    path = _receive_flat if structure.is_flat else _receive_grid
    return path(reception._replace(estimates=estimates), codewords), energy


def sound_channel(
    structure: Structure, tables: Tables, conditions: Conditions, stream: Stream
) -> tuple[Reception, tf.Tensor]:
    """Draw the channel and what the pilots show of it, and return them with each block's energy."""
    knots, energy = draw_knots(tables, conditions, stream, structure.antennas)
    rotation = draw_offset(tables, stream)
    observed = ramp = None
    if not structure.is_ideal:
        observe = partial(observe_pilots, tables, conditions, stream, rotation=rotation)
        observed, rotation, ramp = corrected_pilots(tables, stream, knots, rotation, observe)
    # Without the barrier XLA would draw the pilots anew inside every estimation window that reads them.
    return Reception(tables, conditions, stream, *computed_once((knots, rotation, observed, ramp))), energy


def offset_factors(reception: Reception, symbols: tf.Tensor) -> tf.Tensor:
    """Return the factors by which the frequency offset and the timing error multiply, (symbols, M, B)."""
    tables = reception.tables
    subcarriers = tables.coded_bit.shape[1]
    from_centre = tf.range(subcarriers, dtype=tf.float32) - (subcarriers - 1) / 2
    ramp = unit_phasor(tf.gather(tables.timing_slope, symbols)[:, None] * from_centre)
    factors = offset_phasor(tables, reception.rotation, symbols)[:, None] * ramp[..., None]
    return factors if reception.timing_ramp is None else factors * reception.timing_ramp


def _estimate(reception: Reception, steps: tf.Tensor, basis: tf.Tensor) -> tf.Tensor:
    """Estimate the channel on the subcarriers of `basis`, shape (steps, A, subcarriers, B)."""
    if reception.estimates is not None:
        return tf.gather(reception.estimates, steps)
    return at_subcarriers(estimate_channel(reception.tables, reception.conditions, reception.observed, steps), basis)


def computed_once(tensors: Tensors) -> Tensors:
    """Put a tensor, or a tuple of them, behind a barrier, so that XLA does not compute it anew for each use."""
    flat = tf.nest.flatten(tensors)
    held = iter(xla.optimization_barrier(*[tensor for tensor in flat if tensor is not None]))
    return tf.nest.pack_sequence_as(tensors, [None if tensor is None else next(held) for tensor in flat])


def _receive_flat(reception: Reception, codewords: tf.Tensor) -> tf.Tensor:
    tables, conditions, stream, knots, rotation, observed, *_ = reception

    def combine(steps: tf.Tensor) -> tf.Tensor:
        """Sum conj(estimate) x gain and |estimate|^2 over the antennas, as (rows, 3, B) real numbers."""
        symbols = tf.gather(tables.data, steps)
        true = estimate = mode_gains(tables, knots, symbols)
        if observed is not None:
            estimate = _estimate(reception, steps, tables.basis[:1])
            true *= offset_phasor(tables, rotation, symbols)[:, None, None]
        gain = tf.reduce_sum(tf.math.conj(estimate) * true, axis=[1, 2])
        return tf.stack([tf.math.real(gain), tf.math.imag(gain), tf.reduce_sum(power(estimate), axis=[1, 2])], 1)

    sums = sum_layers(tables.layers, tables.data.shape[0], combine, (3, codewords.shape[1]))
    sums *= 2 / conditions.noise_power
    direct, leak, estimate_power = tf.unstack(sums[:, :, None], axis=1)
    in_phase, quadrature = tf.unstack(scrambled_signs(tables, codewords), axis=2)
    means = tf.stack([direct * in_phase - leak * quadrature, direct * quadrature + leak * in_phase], axis=2)
    variance = sum_members(2 * estimate_power[:, 0], tables.sources // (2 * tables.coded_bit.shape[1]))
    noise = tf.math.real(complex_normal(stream, DATA_NOISE, indices(codewords.shape[0])))
    return sum_members(means * tables.scrambling[..., None], tables.sources) + noise * tf.sqrt(2 * variance)


def _receive_grid(reception: Reception, codewords: tf.Tensor) -> tf.Tensor:
    tables, conditions, stream, knots, _, observed, *_ = reception
    spectra = precoded_rows(tables, codewords)
    _, subcarriers, bits_per_symbol = tables.coded_bit.shape
    noise_power = conditions.noise_power

    def soft_bits(steps: tf.Tensor) -> tf.Tensor:
        symbols = tf.gather(tables.data, steps)
        sent = spectra
        true = estimate = responses(tables, knots, symbols)
        if observed is not None:
            estimate = _estimate(reception, steps, tables.basis)
            sent *= offset_factors(reception, symbols)
        gain = tf.reduce_sum(tf.math.conj(estimate) * true, axis=1)
        estimate_power = tf.reduce_sum(power(estimate), axis=1)
        noise = complex_normal(stream, DATA_NOISE, steps[:, None] * subcarriers + tf.range(subcarriers, dtype=tf.int64))
        scale = 1 / (estimate_power + noise_power)
        equalised = scaled(gain * sent + scaled(noise, tf.sqrt(estimate_power * noise_power)), scale)
        error_share = noise_power * tf.reduce_mean(scale, axis=1)[:, None, None]
        return demap(dft(equalised, sign=1), 1 - error_share, error_share, bits_per_symbol)

    sums = sum_layers(
        tables.layers, tables.data.shape[0], soft_bits, (subcarriers, bits_per_symbol, codewords.shape[1])
    )
    return sum_members(sums * tables.scrambling[..., None], tables.sources)


def demap(symbols: tf.Tensor, gain: tf.Tensor, noise_per_gain: tf.Tensor, bits_per_symbol: int) -> tf.Tensor:
    """Turn symbols (rows, M, B) into max-log soft bits (rows, M, bits per symbol, B)."""
    axes = tf.stack([tf.math.real(symbols), tf.math.imag(symbols)], axis=2)
    if bits_per_symbol == 2:
        return axes * (8**0.5 / noise_per_gain)
    beyond = tf.abs(axes) - 2 * _QAM_AMPLITUDE * gain  # past the boundary to the outer points
    signs = axes + tf.sign(axes) * tf.maximum(beyond, 0)
    return tf.concat([signs, -beyond], axis=2) * (4 * _QAM_AMPLITUDE / noise_per_gain)


def sum_layers(
    layers: tf.Tensor, count: int, term: Callable[[tf.Tensor], tf.Tensor], shape: tuple[int, ...]
) -> tf.Tensor:
    """Add `term(members)`, of shape (rows, *shape), over each row's share of the `count` data symbols or units."""
    depth, rows = layers.shape

    def add_layer(layer: tf.Tensor, total: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        steps = tf.gather(layers, layer)
        is_sent = tf.reshape(steps < count, [rows] + [1] * len(shape))
        return layer + 1, total + tf.where(is_sent, term(tf.minimum(steps, count - 1)), 0.0)

    return tf.while_loop(lambda layer, _: layer < depth, add_layer, (0, tf.zeros([rows, *shape])))[1]
