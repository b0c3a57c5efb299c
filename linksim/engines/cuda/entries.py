"""What a GPU thread does in each launch. One kernel for all stages would run out of registers.

The host never learns how many blocks are left. It launches a thread for every block of the batch,
and those past the round's entrants end at once. A block that needs more claims the next free seat,
so that warps stay full.
"""

from linksim.engines.cuda.arguments import Batch, Memory, Round
from linksim.kernels import chain
from linksim.kernels.chain import Flat, Grid, OnTime, Stages, Tracked
from linksim.kernels.channel import draw_fading, synthesise_knots
from linksim.kernels.decoder import copy, iterate, quantise_scaled
from linksim.kernels.primitives import Vector, inline, kernel, lane, spliced
from linksim.kernels.primitives.cuda_arrays import claim, seated
from linksim.kernels.random import Stream
from linksim.kernels.workspace import Channel, Point, Sampling
from linksim.plan.traffic import TURN_SHIFT

_LOW_WORD = 2**32 - 1


@kernel
def start(memory: Memory, point: Point, batch: Batch, _this: Round, thread: int) -> None:
    if thread < blocks_in(batch):
        own, (terminal, turn) = seated(memory.chain, thread, batch.warp_bytes), origin(batch, thread)
        chain.start_block(own, Stream(batch.key_low, batch.key_high, terminal + (turn << TURN_SHIFT), 0))
        enter_batch(own.channel, point.sampling, batch, terminal, thread)


@inline
def blocks_in(batch: Batch) -> int:
    """If screening picks more blocks than there are seats, the host sees that in the tallies, and starts again."""
    return min(batch.picked[0], len(batch.energy)) if len(batch.picks.offset) else len(batch.energy)


@spliced
def enter_batch(channel: Channel, sampling: Sampling, batch: Batch, terminal: int, thread: int) -> None:
    batch.energy[thread] = lane(draw_fading(channel, sampling, Stream(batch.key_low, batch.key_high, terminal, 0)), 0)
    batch.waiting[0, thread] = thread
    if thread == 0:
        batch.entrants[0, 0] = blocks_in(batch)


@kernel
def receive_flat(memory: Memory, point: Point, batch: Batch, this: Round, thread: int) -> None:
    _receive(memory, point, batch, this.transmission, thread, Stages(Flat(), Tracked(), OnTime()))


@kernel
def receive_grid(memory: Memory, point: Point, batch: Batch, this: Round, thread: int) -> None:
    _receive(memory, point, batch, this.transmission, thread, Stages(Grid(), Tracked(), OnTime()))


@kernel
def observe_mistimed(memory: Memory, point: Point, batch: Batch, this: Round, thread: int) -> None:
    """It runs before `receive_grid` if the plan has a timing error."""
    if thread < batch.entrants[this.transmission, 0]:
        block = batch.waiting[this.transmission, thread]
        own, (terminal, turn) = seated(memory.chain, block, batch.warp_bytes), origin(batch, block)
        stream = Stream(batch.key_low, batch.key_high, terminal + (turn << TURN_SHIFT), this.transmission)
        synthesise_knots(own.channel, turn + this.transmission)
        chain.observe_mistimed(own, point.noise_power, stream)


@spliced
def _receive(memory: Memory, point: Point, batch: Batch, transmission: int, thread: int, stages: Stages) -> None:
    if thread < batch.entrants[transmission, 0]:
        block = batch.waiting[transmission, thread]
        own, pool = seated(memory.chain, block, batch.warp_bytes), seated(memory, thread, batch.warp_bytes)
        terminal, turn = origin(batch, block)
        stream = Stream(batch.key_low, batch.key_high, terminal + (turn << TURN_SHIFT), transmission)
        synthesise_knots(own.channel, turn + transmission)
        scale = chain.receive(own, point, stream, stages)
        quantise_scaled(own.signal.soft, scale, own.signal.codeword, pool.state[0], pool.sent[0])
        batch.occupant[0, thread] = block


@inline
def origin(batch: Batch, block: int) -> tuple[int, int]:
    """Return the terminal's number in the stream, and the turn in which it starts this block."""
    if len(batch.picks.offset):
        return batch.first_block + batch.picks.offset[block], 0
    turn = (block & _LOW_WORD) // (batch.terminals & _LOW_WORD)  # a 64-bit division is slow
    return batch.first_block + block - turn * batch.terminals, turn


@kernel
def decode(memory: Memory, _point: Point, batch: Batch, this: Round, thread: int) -> None:
    transmission, pool = this.transmission, this.number & 1
    if thread >= batch.entrants[transmission, this.number]:
        return
    own, code, block = seated(memory, thread, batch.warp_bytes), memory.chain.code, batch.occupant[pool, thread]
    state, sent = own.state[pool], own.sent[pool]
    for done in range(this.iterations_before + 1, this.iterations_after + 1):
        remainder, bit_errors, errors = iterate(own.trellis, code, state, sent)
        passes = lane(remainder, 0) == 0
        if passes or done == code.iterations:
            record(batch, transmission, block, passes, bit_errors, errors)
            return

    seat = claim(batch.entrants[transmission], this.number + 1)
    moved = seated(memory, seat, batch.warp_bytes)
    copy(state, moved.state[1 - pool])
    copy(sent, moved.sent[1 - pool])
    batch.occupant[1 - pool, seat] = block


@inline
def record(batch: Batch, transmission: int, block: int, passes: bool, bit_errors: Vector, errors: Vector) -> None:
    batch.outcomes.is_wrong[transmission, block] = lane(errors, 0) > 0
    batch.outcomes.passes_crc[transmission, block] = passes
    batch.outcomes.bit_errors[transmission, block] = lane(bit_errors, 0)
    if not passes and transmission + 1 < len(batch.waiting):
        batch.waiting[transmission + 1, claim(batch.entrants[transmission + 1], 0)] = block


KERNELS = (start, receive_flat, receive_grid, observe_mistimed, decode)
