"""The launches of an `ElementPlan`, as in `entries`. The turbo code goes on to the same rounds of decoding."""

from linksim.engines.cuda.arguments import Batch, ElementMemory, Round
from linksim.engines.cuda.entries import blocks_in, enter_batch, origin, record
from linksim.kernels.channel import synthesise_knots
from linksim.kernels.decoder import quantise
from linksim.kernels.elements import chain
from linksim.kernels.elements.workspace import ElementPoint
from linksim.kernels.primitives import kernel, lane
from linksim.kernels.primitives.cuda_arrays import seated
from linksim.kernels.random import Stream
from linksim.plan.traffic import TURN_SHIFT


@kernel
def start(memory: ElementMemory, point: ElementPoint, batch: Batch, _this: Round, thread: int) -> None:
    if thread < blocks_in(batch):
        own, (terminal, turn) = seated(memory.chain, thread, batch.warp_bytes), origin(batch, thread)
        chain.start_block(own, Stream(batch.key_low, batch.key_high, terminal + (turn << TURN_SHIFT), 0))
        enter_batch(own.channel, point.sampling, batch, terminal, thread)


@kernel
def receive(memory: ElementMemory, point: ElementPoint, batch: Batch, this: Round, thread: int) -> None:
    if thread < batch.entrants[this.transmission, 0]:
        block = batch.waiting[this.transmission, thread]
        own, (terminal, turn) = seated(memory.chain, block, batch.warp_bytes), origin(batch, block)
        synthesise_knots(own.channel, turn + this.transmission)
        chain.receive(
            own, point, Stream(batch.key_low, batch.key_high, terminal + (turn << TURN_SHIFT), this.transmission)
        )


@kernel
def enter_pool(memory: ElementMemory, _point: ElementPoint, batch: Batch, this: Round, thread: int) -> None:
    if thread < batch.entrants[this.transmission, 0]:
        block = batch.occupant[0, thread] = batch.waiting[this.transmission, thread]
        signal, pool = seated(memory.chain.signal, block, batch.warp_bytes), seated(memory, thread, batch.warp_bytes)
        quantise(signal.soft, signal.codeword, pool.state[0], pool.sent[0])


@kernel
def decide(memory: ElementMemory, _point: ElementPoint, batch: Batch, this: Round, thread: int) -> None:
    if thread < batch.entrants[this.transmission, 0]:
        block, code = batch.waiting[this.transmission, thread], memory.chain.code
        signal = seated(memory.chain.signal, block, batch.warp_bytes)
        remainder, bit_errors, errors = chain.decider_of(code)(
            seated(memory.trellis, thread, batch.warp_bytes), code, signal
        )
        record(batch, this.transmission, block, lane(remainder, 0) == 0, bit_errors, errors)
