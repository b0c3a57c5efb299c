"""MRC and MMSE equalisation of one symbol, as a gain and a noise power on each subcarrier.

MRC needs conj(estimate) x channel and |estimate|^2, summed over the antennas. Estimate and channel are each a few
modes, so with few enough it is quicker to multiply the modes, and spread only their products over the subcarriers.
"""

import numpy as np

from linksim.kernels.arithmetic import conjugate, power, weighted_sum
from linksim.kernels.channel import mode_gains, offset_phasor
from linksim.kernels.estimation import filter_pilots
from linksim.kernels.primitives import Vector, complexes, fma, inline, kernel, maximum, real_part, reals
from linksim.kernels.workspace import STEPS_AHEAD, Channel, Equaliser, Estimation, Rotation, Steps


@kernel
def look_ahead(
    equaliser: Equaliser,
    steps: Steps,
    channel: Channel,
    rotation: Rotation,
    estimation: Estimation,
    weights: np.ndarray,
    first: int,
) -> None:
    """The modes of channel and estimate for STEPS_AHEAD steps, while knots and pilots are in the cache."""
    for step in range(first, min(first + STEPS_AHEAD, len(steps.symbol))):
        true, estimated = equaliser.true_modes[step - first], equaliser.estimated_modes[step - first]
        mode_gains(channel, steps.symbol[step], true)
        if estimation.is_ideal:
            continue
        if steps.has_new_estimate[step]:
            filter_pilots(estimation, weights, steps, step)
        turn_back = conjugate(offset_phasor(rotation, steps.symbol[step]))  # the same as turning the channel
        for antenna in range(len(estimated)):
            for mode in range(estimated.shape[1]):
                estimated[antenna, mode] = estimation.estimate[antenna, mode] * turn_back


@inline
def equalise(equaliser: Equaliser, estimation: Estimation, step: int, symbol: int, noise_power: float) -> Vector:
    """Set `equaliser.gain` and `equaliser.noise`. Return 1 / the mean square error that the receiver expects."""
    true, estimated = equaliser.true_modes[step % STEPS_AHEAD], equaliser.estimated_modes[step % STEPS_AHEAD]
    band, ramp = equaliser.hop[symbol], equaliser.ramps[equaliser.ramp[symbol]]
    by_products = len(equaliser.cross) > 0
    if by_products:
        _multiply_modes(estimated, true, equaliser.cross_pairs, equaliser.cross)
        _multiply_modes(estimated, estimated, equaliser.own_pairs, equaliser.own)
    error = reals(0)
    for subcarrier in range(len(equaliser.gain)):
        if by_products:
            gain = weighted_sum(equaliser.cross, equaliser.cross_shapes[band, subcarrier])
            estimate_power = maximum(real_part(weighted_sum(equaliser.own, equaliser.own_shapes[subcarrier])), 0)
        else:
            gain, estimate_power = _combine(true, equaliser.shapes[band, subcarrier], estimated, estimation, subcarrier)
        if len(equaliser.ramps) > 1:  # the timing drifts
            gain *= ramp[subcarrier]
        scale = 1 / (estimate_power + noise_power)
        equaliser.gain[subcarrier], equaliser.noise[subcarrier] = gain * scale, estimate_power * scale * scale
        error += scale
    return len(equaliser.gain) / (error * noise_power)


@inline
def _multiply_modes(left: np.ndarray, right: np.ndarray, pairs: np.ndarray, products: np.ndarray) -> None:
    for pair in range(len(pairs)):
        total = complexes(0)
        for antenna in range(len(left)):
            total = fma(conjugate(left[antenna, pairs[pair, 0]]), right[antenna, pairs[pair, 1]], total)
        products[pair] = total


@inline
def _combine(
    true: np.ndarray, shape: np.ndarray, estimated: np.ndarray, estimation: Estimation, subcarrier: int
) -> tuple[Vector, Vector]:
    gain, estimate_power = complexes(0), reals(0)
    for antenna in range(len(true)):
        response = weighted_sum(true[antenna], shape)
        estimate = response if estimation.is_ideal else weighted_sum(estimated[antenna], estimation.basis[subcarrier])
        gain = fma(conjugate(estimate), response, gain)
        estimate_power += power(estimate)
    return gain, estimate_power
