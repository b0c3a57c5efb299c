"""The kernels' arguments, as in `kernels.workspace`. F is points, U units, and E the data elements of one."""

from typing import NamedTuple

import numpy as np

from linksim.kernels.workspace import Channel, Estimation, Mistiming, Rotation, Sampling, Signal, Steps, Tracking
from linksim.plan.code import AnyCode
from linksim.plan.elements.instants import Instants


class ElementPoint(NamedTuple):
    """What changes with the SNR."""

    noise_power: float
    weights: np.ndarray
    sampling: Sampling
    instants: Instants


class Soundings(NamedTuple):
    """With a timing error, Q stands for its wide modes and R for its delayed ones."""

    symbols: np.ndarray  # (P, those of one slot)
    is_observed: np.ndarray  # (P,)
    sounding: np.ndarray  # (P,)
    first_path: np.ndarray  # (soundings, Q) among an antenna's ports x R modes


class Responses(NamedTuple):
    """The channel and its estimate at the points, for one antenna and instant."""

    has_beams: bool
    view_of: np.ndarray  # (S,)
    first_path: np.ndarray  # (views, F)
    shapes: np.ndarray  # (views, F, R)
    ramp: np.ndarray  # (S,)
    ramps: np.ndarray  # (timing errors, F)
    first_mode: np.ndarray  # (F,)
    true: np.ndarray  # (F,) complex
    estimated: np.ndarray  # (F,) complex
    subcarrier: np.ndarray  # (F,)
    timing_ramp: np.ndarray  # (M,) complex: what the receiver has left of a timing error; empty without one


class Totals(NamedTuple):
    """Of each cell, over the antennas and the units of one row. Steps list those units together."""

    first_step: np.ndarray  # (rows + 1,)
    unit_symbols: int
    is_sent: np.ndarray  # (rows, E)
    gain: np.ndarray  # (cells,) complex, of channel and combiner together
    leak: np.ndarray  # (cells,) complex, for the conjugate of the element's partner; empty without one
    power: np.ndarray  # (cells,) real: the gain that the receiver believes in, and its power gain for noise


class ElementChain(NamedTuple):
    code: AnyCode
    signal: Signal
    steps: Steps
    channel: Channel
    rotation: Rotation
    estimation: Estimation
    tracking: Tracking
    soundings: Soundings
    responses: Responses
    totals: Totals
    timing: Mistiming
