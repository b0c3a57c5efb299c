"""A block's timing error: what it does to the pilots, and the receiver's search for it (see `plan.timing_error`)."""

import numpy as np

from linksim.kernels.arithmetic import conjugate, phasor, weighted_sum
from linksim.kernels.primitives import (
    Vector,
    complexes,
    fma,
    inline,
    kernel,
    less,
    maximum,
    real_part,
    real_to_signed,
    reals,
    where,
    words,
)
from linksim.kernels.random import Stream, block_state, uniform
from linksim.kernels.workspace import Channel, Estimation, Mistiming


@inline
def random_delay(stream: Stream, fixed_delay: float, max_delay: float) -> Vector:
    """The block's timing error, which is the same in each of its transmissions."""
    return real_to_signed(fma(2 * uniform(block_state(stream)[3]) - 1, max_delay, fixed_delay))


@inline
def delayed_channel(timing: Mistiming, channel: Channel) -> Channel:
    """The channel in its delayed modes, once `delay_knots` has made them."""
    return Channel(
        channel.synthesis,
        channel.specular,
        channel.first_knot,
        channel.knot_weights,
        channel.mode_spread,
        channel.mode_specular,
        channel.terms,
        channel.specular_phase,
        timing.knots,
        timing.gains,
    )


@inline
def wide_estimation(timing: Mistiming, estimation: Estimation) -> Estimation:
    """The pilots in their wide modes."""
    pilots, basis, lengths = estimation.pilots, estimation.basis, estimation.filter_pilots
    return Estimation(estimation.is_ideal, pilots, timing.projection, basis, lengths, timing.observed, timing.sums)


@kernel
def delay_knots(timing: Mistiming, channel: Channel, ramp: np.ndarray, stream: Stream) -> None:
    """Draw the block's delay, put its phase factors into `ramp` (M,), and mix the knots into the delayed modes."""
    delay = random_delay(stream, timing.fixed_delay, timing.max_delay)
    for subcarrier in range(len(ramp)):
        ramp[subcarrier] = phasor(delay * timing.position[subcarrier])
    delayed_modes, modes, _ = timing.mixing.shape
    for delayed in range(delayed_modes):
        for mode in range(modes):
            share = weighted_sum(ramp, timing.mixing[delayed, mode])
            for branch in range(len(channel.specular_phase)):
                source, target = channel.knots[branch * modes + mode], timing.knots[branch * delayed_modes + delayed]
                for knot in range(len(source)):
                    target[knot] = fma(source[knot], share, target[knot] if mode else complexes(0))


@kernel
def correct_timing(timing: Mistiming, estimation: Estimation, ramp: np.ndarray) -> None:
    """Find the delay, and take it out of `ramp`. Fill `estimation.observed` from the wide modes."""
    _correlate_windows(timing)
    found = _best_delay(timing)
    for subcarrier in range(len(ramp)):
        timing.turn_back[subcarrier] = conjugate(phasor(found * timing.position[subcarrier]))
        ramp[subcarrier] *= timing.turn_back[subcarrier]
    groups, narrow_modes, wide_modes, _ = timing.narrowing.shape
    for group in range(groups):
        for narrow in range(narrow_modes):
            for wide in range(wide_modes):
                share = _turned_sum(timing.turn_back, timing.subcarrier[group], timing.narrowing[group, narrow, wide])
                for antenna in range(len(timing.observed)):
                    source = timing.observed[antenna, group * wide_modes + wide]
                    target = estimation.observed[antenna, group * narrow_modes + narrow]
                    for pilot in range(len(source)):
                        target[pilot] = fma(source[pilot], share, target[pilot] if wide else complexes(0))


@inline
def _correlate_windows(timing: Mistiming) -> None:
    """Add up the products of the wide modes' sums, over the antennas and the windows."""
    for pair in range(len(timing.pairs)):
        timing.products[pair] = complexes(0)
    for antenna in range(len(timing.observed)):
        sums = timing.sums[antenna]
        for window in range(len(timing.first_pilot) - 1):
            for mode in range(len(sums)):
                total = complexes(0)
                for pilot in range(timing.first_pilot[window], timing.first_pilot[window + 1]):
                    total += timing.observed[antenna, mode, pilot]
                sums[mode] = total
            for pair in range(len(timing.pairs)):
                first, second = sums[timing.pairs[pair, 0]], sums[timing.pairs[pair, 1]]
                timing.products[pair] = fma(first, conjugate(second), timing.products[pair])


@inline
def _best_delay(timing: Mistiming) -> Vector:
    most, delay = reals(-np.inf), words(0)
    for candidate in range(len(timing.candidates)):
        energy = real_part(weighted_sum(timing.products, timing.steering[candidate]))
        delay = where(less(most, energy), words(timing.candidates[candidate]), delay)
        most = maximum(most, energy)
    return delay


@inline
def _turned_sum(turns: np.ndarray, subcarriers: np.ndarray, weights: np.ndarray) -> Vector:
    total = complexes(0)
    for pilot in range(len(weights)):
        total = fma(turns[subcarriers[pilot]], weights[pilot], total)
    return total
