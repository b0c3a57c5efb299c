"""When a terminal may send, and which of its blocks count.

With back-to-back traffic a terminal has a turn every HARQ period, and uses it for its block's next
transmission or for a new block. Which of the two depends on what came before. So an engine
simulates a block that starts at every turn, all in the terminal's one fading process, and the tally
keeps those that the terminal would have sent.
"""

from typing import NamedTuple

from linksim.config.settings import Settings

TURN_SHIFT = 48  # the block that terminal n starts at turn t draws as block n + t 2^48; its fading is block n's


class Traffic(NamedTuple):
    """The turns of one terminal: first those that warm it up, and then those that count."""

    warm_up_turns: int = 0
    counted_turns: int = 1

    @property
    def turns(self) -> int:
        """The number of turns at which a block may start."""
        return self.warm_up_turns + self.counted_turns


def make_traffic(settings: Settings) -> Traffic:
    return Traffic(settings.warm_up_turns, settings.counted_turns)
