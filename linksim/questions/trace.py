"""Each block's times and fate, as CSV. Times are in ms on the terminal's clock."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from linksim.errors import InputError
from linksim.files import output_path, write_whole
from linksim.harq.turns import Fate
from linksim.options.scheduling import GoodputOptions
from linksim.scheduler.schemes import Contender

_MOST_BLOCKS = 2_000_000
_HEADING = "terminal,block,granted_ms,sent_ms,ended_ms,transmissions,fate,latency_ms\n"


class Trace(NamedTuple):
    path: Path
    contender: Contender

    def write(self, terminals: Iterable[Iterable[Fate]]) -> None:
        """Each terminal's clock starts at its first block's grant."""
        lines, flight_ms = [_HEADING], self.contender.timeline.flight_ms
        for terminal, fates in enumerate(terminals, 1):
            for block, fate in enumerate(fates, 1):
                if block == 1:
                    zero = fate.granted
                times = f"{fate.granted - zero},{fate.sent - zero},{fate.ended - zero}"
                ending = "delivered" if not fate.is_wrong else "undetected" if fate.passes_crc else "lost"
                latency_ms = "" if fate.is_wrong else f"{fate.ended - fate.granted + flight_ms:.2f}"
                lines.append(f"{terminal},{block},{times},{fate.transmissions},{ending},{latency_ms}\n")
        write_whole(self.path, "".join(lines).encode())


def planned_trace(options: GoodputOptions, compared: list[Contender], cycles: int, source: object) -> Trace | None:
    """Checked before the run. `source` is the input, which it must not overwrite."""
    by_key, key = {contender.key: contender for contender in compared}, options["trace_scheme"]
    if options["trace"] is None:
        if key != "variable":
            raise InputError("trace_scheme applies only with trace")
        return None
    if key not in by_key:
        raise InputError(f"trace_scheme = {key!r}: this link has {', '.join(by_key)}")
    if cycles > (most := _MOST_BLOCKS // by_key[key].timeline.schedule.blocks):
        raise InputError(f"cycles = {cycles:,}: a trace holds {_MOST_BLOCKS:,} blocks, which are {most:,} cycles")
    return Trace(output_path(options["trace"], (".csv",), inputs=(source,)), by_key[key])
