"""The kernels' arguments: a plan's arrays as flat tuples, and one thread's working memory.

A is antennas, R channel modes, Q estimator modes, M subcarriers, S all symbols, T data symbols, P pilots.
"""

from typing import NamedTuple

import numpy as np

from linksim.engines.cpu.dft import Dft, make_dft
from linksim.engines.cpu.vectors import COMPLEX, REAL, WORD, vectors
from linksim.plan import Plan
from linksim.plan.importance import Tilt


class Signal(NamedTuple):
    row: np.ndarray  # (T,)
    coded_bit: np.ndarray  # (transmissions, rows, M, bits per symbol)
    scrambling: np.ndarray  # the same shape, as masks
    codeword: np.ndarray  # (3K + 12,) masks
    soft: np.ndarray  # (3K + 12,) real: log P(0) / P(1), summed over everything received


class Channel(NamedTuple):
    synthesis: np.ndarray
    specular: np.ndarray  # (transmissions, knots)
    first_knot: np.ndarray
    knot_weights: np.ndarray
    mode_spread: np.ndarray  # (R,)
    mode_specular: np.ndarray  # (R,)
    terms: np.ndarray  # (A R, terms) complex
    specular_phase: np.ndarray  # (A,) complex
    knots: np.ndarray  # (A R, knots) complex


class Sampling(NamedTuple):
    """A `Tilt` in single precision."""

    power: np.ndarray
    specular: np.ndarray
    ladder: np.ndarray


class Rotation(NamedTuple):
    """The phase of symbol s is phase[s] + slope[span[s]] tick[s] + intercept[span[s]]."""

    max_frequency: float
    tick: np.ndarray
    phase: np.ndarray
    span: np.ndarray
    slope: np.ndarray  # (spans,) word: the block's offset, less the receiver's estimate
    intercept: np.ndarray  # (spans,) word


class Estimation(NamedTuple):
    is_ideal: bool
    data: np.ndarray
    pilots: np.ndarray
    projection: np.ndarray
    basis: np.ndarray
    first_pilot: np.ndarray
    filter: np.ndarray
    filter_pilots: np.ndarray
    observed: np.ndarray  # (P A Q,) complex
    estimate: np.ndarray  # (A, Q) complex, for the current data symbol
    gains: np.ndarray  # (A, R) complex: the true channel modes at the current symbol


class Tracking(NamedTuple):
    span_tick: np.ndarray
    earlier_pilots: np.ndarray
    mode_weight: np.ndarray
    candidates: np.ndarray
    steering: np.ndarray
    correlation: np.ndarray  # (spans, L) complex
    frequency: np.ndarray  # (spans,) word
    intercept: np.ndarray  # (spans,) word


class FlatPath(NamedTuple):
    row_gain: np.ndarray  # (rows,) complex
    row_power: np.ndarray  # (rows,) real
    variance: np.ndarray  # (3K + 12,) real
    noise: np.ndarray  # (a few,) complex


class GridPath(NamedTuple):
    shapes: np.ndarray  # (bands, M, R)
    hop: np.ndarray
    timing_slope: np.ndarray
    forward: Dft
    inverse: Dft
    symbols: np.ndarray  # (M,) complex, like the rest but `estimate`
    spectrum: np.ndarray
    scratch: np.ndarray
    noise: np.ndarray
    estimate: np.ndarray  # (A, M) complex


def make_signal(plan: Plan) -> Signal:
    mapping, coded_bits = plan.mapping, plan.code.coded_bits
    masks = -mapping.scrambling.astype(np.int32)
    return Signal(mapping.row, mapping.coded_bit, masks, np.zeros(coded_bits, np.int64), vectors(REAL, coded_bits))


def make_channel(plan: Plan) -> Channel:
    fading = plan.fading
    _, knots, terms = fading.synthesis.shape
    paths = plan.antennas * len(fading.modes.spread)
    return Channel(
        np.ascontiguousarray(fading.synthesis),
        fading.specular,
        fading.first_knot,
        fading.knot_weights,
        fading.modes.spread.astype(np.float32),
        fading.modes.specular.astype(np.complex64),
        vectors(COMPLEX, paths, terms),
        vectors(COMPLEX, plan.antennas),
        vectors(COMPLEX, paths, knots),
    )


def make_sampling(tilt: Tilt) -> Sampling:
    return Sampling(tilt.power.astype(np.float32), tilt.specular.astype(np.complex64), tilt.ladder.astype(np.float32))


def make_rotation(plan: Plan) -> Rotation:
    spans = len(plan.tracker.span_tick)
    tick = plan.layout.tick.astype(np.uint32)
    offsets = plan.offsets
    return Rotation(
        offsets.max_frequency, tick, offsets.phase, plan.tracker.span, vectors(WORD, spans), vectors(WORD, spans)
    )


def make_estimation(plan: Plan) -> Estimation:
    estimator, layout = plan.estimator, plan.layout
    return Estimation(
        estimator.is_ideal,
        layout.data.astype(np.uint32),
        layout.pilots.astype(np.uint32),
        estimator.projection,
        estimator.basis,
        estimator.first_pilot,
        estimator.filter,
        estimator.filter_pilots,
        vectors(COMPLEX, len(layout.pilots) * plan.antennas * estimator.modes),
        vectors(COMPLEX, plan.antennas, estimator.modes),
        vectors(COMPLEX, plan.antennas, len(plan.fading.modes.spread)),
    )


def make_tracking(plan: Plan) -> Tracking:
    tracker = plan.tracker
    spans = len(tracker.span_tick)
    return Tracking(
        tracker.span_tick,
        tracker.earlier_pilots,
        tracker.mode_weight,
        tracker.candidates,
        tracker.steering,
        vectors(COMPLEX, spans, tracker.lags),
        vectors(WORD, spans),
        vectors(WORD, spans),
    )


def make_flat_path(plan: Plan) -> FlatPath:
    rows = plan.mapping.coded_bit.shape[1]
    variance = vectors(REAL, plan.code.coded_bits)
    return FlatPath(vectors(COMPLEX, rows), vectors(REAL, rows), variance, vectors(COMPLEX, 32))


def make_grid_path(plan: Plan) -> GridPath:
    subcarriers = len(plan.layout.subcarrier_hz)
    return GridPath(
        np.ascontiguousarray(plan.fading.shapes),
        plan.layout.hop.astype(np.uint32),
        plan.offsets.timing_slope,
        make_dft(subcarriers, sign=-1),
        make_dft(subcarriers, sign=1),
        vectors(COMPLEX, subcarriers),
        vectors(COMPLEX, subcarriers),
        vectors(COMPLEX, subcarriers),
        vectors(COMPLEX, subcarriers),
        vectors(COMPLEX, plan.antennas, subcarriers),
    )
