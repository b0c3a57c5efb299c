"""The kernels' arguments: a plan's arrays as flat tuples, beside the working memory of the blocks that run.

A is antennas, R channel modes, Q estimator modes, M subcarriers, S all symbols, T data symbols, P pilots, and N coded
bits. In `Channel`, each port of each antenna counts as an antenna, but for `gains`, which has its modes side by side.
Arrays with a kind (real, complex, word, short, masks) are working memory, which may start out as anything.
"""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from linksim.kernels.dft import Dft
from linksim.plan.code import Code

STEPS_AHEAD = 8


class Allocate(Hashable, Protocol):
    def __call__(self, kind: str, /, *shape: int) -> np.ndarray:
        """An array of "real", "complex", "word" or "short" vectors, or of "mask"s."""


class Sampling(NamedTuple):
    """A `Tilt` in single precision."""

    power: np.ndarray
    specular: np.ndarray
    ladder: np.ndarray


class Point(NamedTuple):
    """What changes with the SNR."""

    noise_power: float
    weights: np.ndarray  # (filters, Q, window) of the channel estimator
    sampling: Sampling


class Signal(NamedTuple):
    coded_bit: np.ndarray  # (transmissions, rows, M, bits per symbol)
    scrambling: np.ndarray  # the same shape: 0 or -1, which serve as masks
    codeword: np.ndarray  # (N,) masks
    soft: np.ndarray  # (N,) real: log P(0) / P(1), summed over everything received


class Steps(NamedTuple):
    """The data symbols in the order in which they are received. Shapes are (T,)."""

    symbol: np.ndarray
    row: np.ndarray
    first_pilot: np.ndarray
    filter: np.ndarray
    has_new_estimate: np.ndarray  # whether either of those two differs from the step before


class Channel(NamedTuple):
    synthesis: np.ndarray
    specular: np.ndarray  # (turns, knots)
    first_knot: np.ndarray
    knot_weights: np.ndarray
    mode_spread: np.ndarray  # (R,)
    mode_specular: np.ndarray  # (R,)
    terms: np.ndarray  # (A R, terms) complex
    specular_phase: np.ndarray  # (A,) complex
    knots: np.ndarray  # (A R, knots) complex
    gains: np.ndarray  # (A, R) complex, at the current symbol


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
    pilots: np.ndarray
    projection: np.ndarray
    basis: np.ndarray
    filter_pilots: np.ndarray
    observed: np.ndarray  # (A, Q, P) complex
    estimate: np.ndarray  # (A, Q) complex, for the current data symbol


class Tracking(NamedTuple):
    span_tick: np.ndarray
    earlier_pilots: np.ndarray
    mode_weight: np.ndarray
    candidates: np.ndarray
    steering: np.ndarray
    correlation: np.ndarray  # (spans, L) complex
    frequency: np.ndarray  # (spans,) word
    intercept: np.ndarray  # (spans,) word


class Mistiming(NamedTuple):
    """A `TimingError`, whose arrays are all empty in a plan that has none. D is its delayed modes, W its wide ones."""

    fixed_delay: float
    max_delay: float
    position: np.ndarray
    mixing: np.ndarray
    projection: np.ndarray
    first_pilot: np.ndarray
    pairs: np.ndarray
    candidates: np.ndarray
    steering: np.ndarray
    subcarrier: np.ndarray
    narrowing: np.ndarray
    knots: np.ndarray  # (A D, knots) complex
    gains: np.ndarray  # (A, D) complex, at the current symbol
    observed: np.ndarray  # (A, W, P) complex
    sums: np.ndarray  # (A, W) complex, over the current window
    products: np.ndarray  # (pairs,) complex
    turn_back: np.ndarray  # (M,) complex: it undoes the delay that the receiver has found


class Copies(NamedTuple):
    """Every copy of a coded bit in the rows, sorted by transmission and bit."""

    row: np.ndarray
    partner: np.ndarray  # the coded bit on the other axis
    leak_sign: np.ndarray  # -1 where a partner of 0 pulls the copy down, else 0


class FlatPath(NamedTuple):
    """The steps of a run share their knots and their span. The bits of a set have their copies in the same rows."""

    first_step: np.ndarray  # (runs + 1,) of each run
    opens_row: np.ndarray  # (T,) whether a step is the first of its row
    unsent_rows: np.ndarray  # those whose symbols all fall into gaps
    first_copy: np.ndarray  # (transmissions, N + 1)
    set_of_bit: np.ndarray  # (transmissions, N)
    bit_of_set: np.ndarray  # (transmissions, sets) any one of its bits
    copies: Copies
    run_gains: np.ndarray  # (longest run, A) complex: the channel at the steps of the current run
    row_sums: np.ndarray  # (3, rows) real
    set_gain: np.ndarray  # (sets,) real
    set_deviation: np.ndarray  # (sets,) real: the gain for noise


class Equaliser(NamedTuple):
    """The pairs are empty where there are too many modes to multiply them.

    Where only a block's timing error tells the subcarriers apart, M is 1 here and in the totals of `GridPath`.
    """

    shapes: np.ndarray  # (bands, M, R)
    hop: np.ndarray  # (S,)
    ramps: np.ndarray  # (timing errors, M) the phase factor of each
    ramp: np.ndarray  # (S,) which one
    cross_pairs: np.ndarray  # (Q R, 2) a mode of the estimate, and one of the channel
    cross_shapes: np.ndarray  # (bands, M, Q R) their product on each subcarrier
    own_pairs: np.ndarray  # (Q (Q + 1) / 2, 2) two modes of the estimate
    own_shapes: np.ndarray  # (M, Q (Q + 1) / 2)
    true_modes: np.ndarray  # (STEPS_AHEAD, A, R) complex
    estimated_modes: np.ndarray  # (STEPS_AHEAD, A, Q) complex
    cross: np.ndarray  # complex, for each of `cross_pairs`
    own: np.ndarray  # complex, for each of `own_pairs`
    gain: np.ndarray  # (M,) complex, of channel and equaliser together
    noise: np.ndarray  # (M,) real: the equaliser's power gain for noise


class GridPath(NamedTuple):
    total: np.ndarray  # (T,) which running total a step adds to
    ends_total: np.ndarray  # (T,) whether it is the last to
    forward: Dft
    inverse: Dft
    unitary_scale: float
    symbols: np.ndarray  # (M,) complex
    spectrum: np.ndarray  # (M,) complex
    scratch: np.ndarray  # (M,) complex
    total_gain: np.ndarray  # (totals, M) complex; there are none if every symbol goes alone
    total_noise: np.ndarray  # (totals, M) real
    # These three are empty without a timing error.
    timing_ramp: np.ndarray  # (M,) complex: what the receiver has left of that error
    turned_gain: np.ndarray  # (M,) complex
    turned_noise: np.ndarray  # (M,) real


class Chain(NamedTuple):
    code: Code
    signal: Signal
    steps: Steps
    channel: Channel
    rotation: Rotation
    estimation: Estimation
    tracking: Tracking
    flat: FlatPath
    equaliser: Equaliser
    grid: GridPath
    timing: Mistiming
