"""What a GPU thread does in each launch. One kernel for all stages would run out of registers.

The host never learns how many blocks are left. It launches a thread for every block of the batch, and those past
the round's entrants end at once. A block that needs more claims the next free seat, so that warps stay full.
"""

from linksim.engines.cuda.arguments import Batch, Memory, Round
from linksim.kernels import chain
from linksim.kernels.decoder import copy, iterate, quantise
from linksim.kernels.primitives import kernel, lane, spliced
from linksim.kernels.primitives.cuda_arrays import claim, seated
from linksim.kernels.random import Stream
from linksim.kernels.workspace import Point


@kernel
def start(memory: Memory, point: Point, batch: Batch, _turn: Round, thread: int) -> None:
    if thread < len(batch.energy):
        stream = Stream(batch.key_low, batch.key_high, batch.first_block + thread, 0)
        batch.energy[thread] = lane(chain.start_block(seated(memory.chain, thread, batch.warp_bytes), point, stream), 0)
        batch.waiting[0, thread] = thread
    if thread == 0:
        batch.entrants[0, 0] = len(batch.energy)


@kernel
def receive_flat(memory: Memory, point: Point, batch: Batch, turn: Round, thread: int) -> None:
    _receive(memory, point, batch, turn.transmission, thread, True)


@kernel
def receive_grid(memory: Memory, point: Point, batch: Batch, turn: Round, thread: int) -> None:
    _receive(memory, point, batch, turn.transmission, thread, False)


@spliced
def _receive(memory: Memory, point: Point, batch: Batch, transmission: int, thread: int, is_flat: bool) -> None:
    if thread < batch.entrants[transmission, 0]:
        block = batch.waiting[transmission, thread]
        own, pool = seated(memory.chain, block, batch.warp_bytes), seated(memory, thread, batch.warp_bytes)
        stream = Stream(batch.key_low, batch.key_high, batch.first_block + block, transmission)
        chain.receive(own, point, stream, is_flat)
        quantise(own.signal.soft, own.signal.codeword, pool.state[0], pool.sent[0])
        batch.occupant[0, thread] = block


@kernel
def decode(memory: Memory, _point: Point, batch: Batch, turn: Round, thread: int) -> None:
    transmission, pool = turn.transmission, turn.number & 1
    if thread >= batch.entrants[transmission, turn.number]:
        return
    own, code, block = seated(memory, thread, batch.warp_bytes), memory.chain.code, batch.occupant[pool, thread]
    state, sent = own.state[pool], own.sent[pool]
    for done in range(turn.iterations_before + 1, turn.iterations_after + 1):
        remainder, bit_errors, errors = iterate(own.trellis, code, state, sent)
        passes = lane(remainder, 0) == 0
        if passes or done == code.iterations:
            batch.outcomes.is_wrong[transmission, block] = lane(errors, 0) > 0
            batch.outcomes.passes_crc[transmission, block] = passes
            batch.outcomes.bit_errors[transmission, block] = lane(bit_errors, 0)
            if not passes and transmission + 1 < len(batch.waiting):
                batch.waiting[transmission + 1, claim(batch.entrants[transmission + 1], 0)] = block
            return

    seat = claim(batch.entrants[transmission], turn.number + 1)
    moved = seated(memory, seat, batch.warp_bytes)
    copy(state, moved.state[1 - pool])
    copy(sent, moved.sent[1 - pool])
    batch.occupant[1 - pool, seat] = block


KERNELS = (start, receive_flat, receive_grid, decode)
