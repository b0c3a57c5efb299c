"""The receiver of an `ElementPlan`: scattered pilots, maximum-ratio or Alamouti combining, and soft bits or an ACK."""

from functools import partial
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from linksim.engines.tensorflow.channel import (
    Rotation,
    at_subcarriers,
    draw_knots,
    draw_offset,
    mode_gains,
    offset_phasor,
    power,
)
from linksim.engines.tensorflow.element_tables import ElementStructure, ElementTables
from linksim.engines.tensorflow.estimation import corrected_pilots, estimate_channel
from linksim.engines.tensorflow.groups import sum_members
from linksim.engines.tensorflow.random import DATA_NOISE, PILOT_NOISE, Stream, complex_normal, indices, scaled
from linksim.engines.tensorflow.receiver import computed_once, demap, sum_layers
from linksim.engines.tensorflow.tables import Conditions, Tables
from linksim.engines.tensorflow.transmitter import modulated_rows


class Link(NamedTuple):
    """All that the receiver needs of a plan at one SNR."""

    structure: ElementStructure
    tables: Tables
    elements: ElementTables
    conditions: Conditions


def receive_elements(link: Link, stream: Stream, codewords: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Return one transmission's soft bits (N, B), or an ACK's two statistics, and each block's channel energy."""
    structure, tables, elements, conditions = link
    knots, energy = draw_knots(tables, conditions, stream, structure.antennas * structure.ports)
    knots = tf.reshape(knots, [knots.shape[0], structure.antennas, -1, knots.shape[-1]])
    if structure.has_beams:
        first, second = tf.split(knots * 0.5**0.5, 2, axis=2)
        knots = tf.concat([first + second, first - second], axis=2)
    rotation = draw_offset(tables, stream)
    observed = ramp = None
    if not structure.is_ideal:
        observe = partial(_observe_slots, link, stream, rotation=rotation)
        observed, rotation, ramp = corrected_pilots(tables, stream, knots, rotation, observe)
    combine = partial(_combine, link, *computed_once((knots, rotation, observed, ramp)))
    units = tables.data.shape[0] // structure.unit_symbols
    totals = sum_layers(tables.layers, units, combine, (elements.cell_points.shape[0], 5, knots.shape[-1]))
    by_element = tf.gather(totals, elements.cell, axis=1) * elements.is_sent[..., None, None]
    parts = tf.unstack(by_element, axis=2)  # each is (rows, E, B)
    gain = tf.complex(parts[0], parts[1])
    leak = tf.complex(parts[2], parts[3])
    estimate_power = parts[4]
    if structure.is_ack:
        deviation = tf.sqrt(tf.reduce_sum(estimate_power, axis=[0, 1]) * conditions.noise_power / 2)
        noise = tf.math.real(complex_normal(stream, DATA_NOISE, indices(2))) * 2**0.5
        statistic = tf.math.divide_no_nan(tf.reduce_sum(parts[0], axis=[0, 1]), deviation)
        return noise + tf.stack([statistic, tf.zeros_like(statistic)]), energy

    sent = modulated_rows(tables, codewords)
    noise = complex_normal(stream, DATA_NOISE, indices(*sent.shape[:2]))
    received = gain * sent + scaled(noise, tf.sqrt(estimate_power * conditions.noise_power))
    if elements.cell_points.shape[1] > 1:
        number = np.arange(sent.shape[1])
        partner = tf.math.conj(tf.gather(sent, number ^ 1, axis=1))
        received += leak * scaled(partner, (1 - 2 * (number % 2)).astype(np.float32)[:, None])
    soft = demap(received, estimate_power[:, :, None], conditions.noise_power, tables.coded_bit.shape[-1])
    return sum_members(soft * tables.scrambling[..., None], tables.sources), energy


def _observe_slots(link: Link, stream: Stream, knots: tf.Tensor, rotation: Rotation) -> tf.Tensor:
    """Return the least-squares estimates in the estimator's modes, (P, A, Q, B)."""
    elements = link.elements
    shown = []
    for symbols, projection in zip(tf.unstack(elements.pilot_symbols, axis=1), tf.unstack(elements.projection, axis=1)):
        gains = mode_gains(link.tables, knots, symbols) * offset_phasor(link.tables, rotation, symbols)[:, None, None]
        shown.append(at_subcarriers(gains, tf.gather(projection, elements.sounding)))
    unit_noise = complex_normal(stream, PILOT_NOISE, indices(*shown[0].shape[:-1]))
    noise = scaled(unit_noise, tf.sqrt(link.conditions.noise_power))
    return scaled(tf.add_n(shown) + noise, elements.is_observed[:, None, None, None])


def _combine(
    link: Link,
    knots: tf.Tensor,
    rotation: Rotation,
    observed: tf.Tensor | None,
    timing_ramp: tf.Tensor | None,
    units: tf.Tensor,
) -> tf.Tensor:
    """Return each cell's gain, its partner's leak and the estimate's power, as (rows, cells, 5, B) real numbers."""
    structure, tables, elements, conditions = link
    steps = tf.reshape(units[:, None] * structure.unit_symbols + elements.instants, [-1])
    symbols = tf.gather(tables.data, steps)
    shapes = tf.gather(elements.shapes, tf.gather(elements.view, symbols))
    true = estimate = at_subcarriers(mode_gains(tables, knots, symbols), shapes)  # (rows x I, A, F, B)
    if observed is not None:
        estimate = at_subcarriers(estimate_channel(tables, conditions, observed, steps), elements.basis)
        ramps = tf.gather(elements.ramps, tf.gather(elements.ramp, symbols))
        true *= (offset_phasor(tables, rotation, symbols)[:, None] * ramps[..., None])[:, None]
    if timing_ramp is not None:
        true *= tf.gather(timing_ramp, elements.subcarrier)

    def at_cells(values: tf.Tensor) -> list[tf.Tensor]:
        """Return the values at each of a cell's points, each (rows, cells, A, B)."""
        shape = [units.shape[0], -1, structure.antennas, values.shape[-1]]
        by_point = tf.reshape(tf.transpose(values, [0, 2, 1, 3]), shape)
        return tf.unstack(tf.gather(by_point, elements.cell_points, axis=1), axis=2)

    h = at_cells(computed_once(true))
    e = at_cells(computed_once(estimate))
    conj = tf.math.conj
    if len(h) == 1:
        gain = conj(e[0]) * h[0]
        leak = tf.zeros_like(h[0])
        estimate_power = power(e[0])
    else:  # each port sends at half the power, and a pair shares its mean estimates
        first = (e[0] + e[1]) / 2
        second = (e[2] + e[3]) / 2
        gain = (conj(first) * h[0] + second * conj(h[3])) / 2
        leak = (second * conj(h[1]) - conj(first) * h[2]) / 2
        estimate_power = (power(first) + power(second)) / 2
    parts = [tf.math.real(gain), tf.math.imag(gain), tf.math.real(leak), tf.math.imag(leak), estimate_power]
    return tf.stack([tf.reduce_sum(part, axis=2) for part in parts], axis=2)
