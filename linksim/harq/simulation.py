"""Many HARQ cycles, whose blocks fail independently of each other."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from linksim.harq.losses import NO_LOSSES, Losses
from linksim.harq.losses import delivered_share as delivered_share
from linksim.harq.timeline import Schedule
from linksim.harq.turns import Fate, Timeline, send_blocks
from linksim.records.scheduling import Delivery, LossBursts


def simulate_cycles(
    schedule: Schedule,
    tbs: int,
    bler_after: Sequence[float],
    cycles: int,
    seed: int,
    feedback: bool = True,
    losses: Losses = NO_LOSSES,
) -> Delivery:
    """`bler_after[k]` is the chance that a block is still undelivered after k + 1 transmissions.

    Without `feedback` nothing is acknowledged, awaited or sent again.
    """
    timeline = Timeline(schedule, feedback)
    latencies: Counter[int] = Counter()  # in subframes, without the flight

    def were_lost() -> Iterator[bool]:
        for fate in independent_fates(timeline, bler_after, cycles, seed, losses):
            if not fate.is_wrong:
                latencies[fate.ended - fate.granted] += 1
            yield fate.is_wrong

    def latency_ms(rank: float) -> float | None:
        return _percentile(latencies, rank) + timeline.flight_ms if latencies else None

    bursts = loss_bursts([were_lost()])
    delivered, lost = latencies.total(), sum(int(length) * count for length, count in bursts["loss_bursts"].items())
    return {
        "blocks_per_cycle": schedule.blocks,
        "processes": schedule.timing.processes if feedback else None,
        "formula_kbps": tbs * schedule.blocks / timeline.busy,
        "goodput_kbps": tbs * delivered / timeline.clock,
        "residual_loss": lost / (delivered + lost) if delivered + lost else None,
        "latency_p50_ms": latency_ms(50),
        "latency_p95_ms": latency_ms(95),
        "latency_p99_ms": latency_ms(99),
        "stall_percent": 100 * (timeline.clock - cycles * timeline.busy) / timeline.clock,
        "delivered_blocks": delivered,
        "lost_blocks": lost,
        **bursts,
    }


def independent_fates(
    timeline: Timeline, bler_after: Sequence[float], cycles: int, seed: int, losses: Losses = NO_LOSSES
) -> Iterator[Fate]:
    """Each block draws its luck once, and is delivered when the BLER has fallen to that."""
    draws = _uniform_draws(seed)
    grant_luck, ack_luck = (_luck_of_signals(timeline, kind, (seed, n)) for n, kind in enumerate(("grant", "ack"), 1))
    under_way: dict[int, tuple[float, int]] = {}  # by first turn: a block's luck, and how often it has been received
    most = len(bler_after) if timeline.retransmits else 1
    awaits_acks = timeline.retransmits and not timeline.schedule.timing.is_uplink and losses != NO_LOSSES

    def outcome(turns: tuple[int, ...]) -> tuple[bool, bool]:
        luck, receptions = (next(draws), 0) if len(turns) == 1 else under_way.pop(turns[0])
        is_heard = not losses.grant or grant_luck(turns[-1]) >= losses.grant
        receptions += is_heard
        fails = not receptions or luck < bler_after[receptions - 1]
        ends = not fails
        if awaits_acks:
            chance = losses.false_ack if not is_heard else losses.misread_nack if fails else 1 - losses.ack
            ends = ack_luck(turns[-1]) < chance
        if not ends and len(turns) < most:
            under_way[turns[0]] = luck, receptions
        return ends, fails

    return send_blocks(timeline.turns(cycles), most, outcome)


def _luck_of_signals(timeline: Timeline, kind: str, seed: tuple[int, int]) -> Callable[[int], float]:
    """For turns in rising order. Blocks that share a grant, or an ACK, share its draw."""
    draws, signals = _uniform_draws(seed), timeline.schedule.of_blocks(kind)
    draw_for = lru_cache(maxsize=1)(lambda _cycle, _start: next(draws))
    return lambda turn: draw_for(turn // len(signals), signals[turn % len(signals)].start)


def loss_bursts(terminals: Iterable[Iterable[bool]]) -> LossBursts:
    """From whether each of each terminal's blocks was lost."""
    lengths = Counter(sum(run) for losses in terminals for is_lost, run in groupby(losses) if is_lost)
    return {
        "mean_loss_burst": sum(length * n for length, n in lengths.items()) / lengths.total() if lengths else None,
        "longest_loss_burst": max(lengths, default=0),
        "loss_bursts": {str(length): lengths[length] for length in sorted(lengths)},
    }


def _uniform_draws(seed: int | tuple[int, int]) -> Iterator[float]:
    generator = np.random.default_rng(seed)
    while True:
        yield from generator.random(4096).tolist()


def _percentile(counts: Counter[int], rank: float) -> float:
    """As NumPy's, of values that are given by how often each occurs."""
    values = sorted(counts)
    ends = np.cumsum([counts[value] for value in values])
    place = (ends[-1] - 1) * rank / 100
    below, above = (values[np.searchsorted(ends, index, "right")] for index in (np.floor(place), np.ceil(place)))
    return float(below + (above - below) * (place % 1))
