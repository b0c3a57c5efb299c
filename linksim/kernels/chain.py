"""The stages in order, from random bits to soft bits. An engine draws the fading, which blocks may share."""

from typing import NamedTuple

from linksim.kernels.channel import draw_offset
from linksim.kernels.decoder import quantiser_scale
from linksim.kernels.estimation import correct_offset, observe_pilots
from linksim.kernels.flat_receiver import add_soft_bits, combine_rows
from linksim.kernels.grid_receiver import receive_grid
from linksim.kernels.primitives import Vector, by_type, inline, kernel, spliced
from linksim.kernels.random import Stream
from linksim.kernels.timing_error import correct_timing, delay_knots, delayed_channel, wide_estimation
from linksim.kernels.transmitter import draw_payload, encode
from linksim.kernels.workspace import Chain, Estimation, Point, Rotation, Tracking


class Flat(NamedTuple):
    """Chooses `flat_receiver`."""


class Grid(NamedTuple):
    """Chooses `grid_receiver`."""


class Tracked(NamedTuple):
    """Chooses to correct the frequency offset, if the plan has a tracker."""


class Untracked(NamedTuple):
    """Leaves the tracker out, for a plan that has none."""


class Mistimed(NamedTuple):
    """Chooses to pass the pilots through a timing error, if the plan has one."""


class OnTime(NamedTuple):
    """Leaves that out, for a plan that has no timing error, or whose pilots have met it already."""


class Stages(NamedTuple):
    """The stages that a plan needs. They are types, so that only those are compiled."""

    receiver: Flat | Grid
    tracker: Tracked | Untracked
    timing: Mistimed | OnTime = OnTime()


@inline
def _receive_flat(chain: Chain, point: Point, stream: Stream) -> Vector:
    combine_rows(chain.flat, chain.steps, chain.channel, chain.rotation, chain.estimation, point)
    return add_soft_bits(chain.flat, chain.signal, stream, point.noise_power)


@inline
def _receive_grid(chain: Chain, point: Point, stream: Stream) -> Vector:
    signal, steps, estimation = chain.signal, chain.steps, chain.estimation
    receive_grid(chain.grid, chain.equaliser, signal, steps, chain.channel, chain.rotation, estimation, point, stream)
    return quantiser_scale(signal.soft)


@kernel
def _leave_offset(_tracking: Tracking, _estimation: Estimation, _rotation: Rotation) -> None:
    pass


@inline
def observe_mistimed(chain: Chain, noise_power: float, stream: Stream) -> None:
    """Pass the pilots through the block's offsets, and make the receiver's corrections."""
    draw_offset(chain.rotation, stream)
    timing, ramp = chain.timing, chain.grid.timing_ramp
    wide = wide_estimation(timing, chain.estimation)
    delay_knots(timing, chain.channel, ramp, stream)
    observe_pilots(wide, delayed_channel(timing, chain.channel), chain.rotation, stream, noise_power)
    if chain.tracking.steering.shape[1]:
        correct_offset(chain.tracking, wide, chain.rotation)
    correct_timing(timing, chain.estimation, ramp)


@inline
def _never_mistimed(_chain: Chain, _noise_power: float, _stream: Stream) -> None:
    pass


_receiver_of = by_type({Flat: _receive_flat, Grid: _receive_grid})
_tracker_of = by_type({Tracked: correct_offset, Untracked: _leave_offset})
_mistimed_pilots_of = by_type({Mistimed: observe_mistimed, OnTime: _never_mistimed})


@spliced
def start_block(chain: Chain, stream: Stream) -> None:
    draw_payload(chain.code, chain.signal.codeword, stream)
    encode(chain.code, chain.signal.codeword)


@spliced
def receive(chain: Chain, point: Point, stream: Stream, stages: Stages) -> Vector:
    """Add one transmission through `chain.channel.knots` to the soft bits, which the first one sets.

    Return the scale with which to quantise them.
    """
    if len(chain.timing.position):
        _mistimed_pilots_of(stages.timing)(chain, point.noise_power, stream)
    elif not chain.estimation.is_ideal:
        draw_offset(chain.rotation, stream)
        observe_pilots(chain.estimation, chain.channel, chain.rotation, stream, point.noise_power)
        if chain.tracking.steering.shape[1]:
            _tracker_of(stages.tracker)(chain.tracking, chain.estimation, chain.rotation)
    return _receiver_of(stages.receiver)(chain, point, stream)
