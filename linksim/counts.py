"""The result of simulating blocks: a frozen record of counts that add."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest

MAX_IMPORTANCE_WEIGHT = 16  # of one block


@dataclass(frozen=True, slots=True)
class Counts:
    """What a run of blocks gave. The counts of two runs of one point add with `+`."""

    blocks: int = 0
    errors: int = 0  # blocks that differ from what was sent, after their last transmission
    bit_errors: int = 0  # payload bits, in those blocks
    undetected_errors: int = 0  # errors that passed the CRC
    transmissions: int = 0  # all that were made; a bundle of repetitions is one
    errors_after: tuple[int, ...] = ()  # blocks not delivered after 1, 2, ... transmissions
    error_weight: float = 0.0  # the errors' importance weights, summed; 1 each in plain sampling
    error_weight_squared: float = 0.0
    # Back to back, a terminal's blocks are not independent, but terminals are. Each has the vector (blocks,
    # transmissions, *errors_after), and these are the products of its entries, summed over the terminals.
    terminals: int = 0
    terminal_products: tuple[int, ...] = ()
    false_acks: int = 0  # ACKs detected in noise alone, which an ACK channel tries once for each block

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.blocks + other.blocks,
            self.errors + other.errors,
            self.bit_errors + other.bit_errors,
            self.undetected_errors + other.undetected_errors,
            self.transmissions + other.transmissions,
            _added(self.errors_after, other.errors_after),
            self.error_weight + other.error_weight,
            self.error_weight_squared + other.error_weight_squared,
            self.terminals + other.terminals,
            _added(self.terminal_products, other.terminal_products),
            self.false_acks + other.false_acks,
        )

    @property
    def draws(self) -> int:
        """The number of terminals, or else of blocks, that these counts took from their random stream."""
        return self.terminals or self.blocks

    @property
    def bler(self) -> float:
        """The block error rate after the last transmission, with any importance weights."""
        return min(1.0, self.error_weight / self.blocks)

    @property
    def effective_errors(self) -> float:
        """The number of equally weighted errors that would tell as much."""
        if self.terminals:
            return self.errors * self.effective_blocks() / self.blocks
        if not self.error_weight_squared:
            return 0.0
        return self.error_weight**2 / self.error_weight_squared

    @property
    def throughput_fraction(self) -> float:
        """The blocks delivered per transmission made, as 3GPP's requirements count throughput."""
        return (1 - self.bler) * self.blocks / self.transmissions

    def effective_blocks(self, transmission: int | None = None) -> float:
        """Return how many independent blocks would tell as much about the BLER after this transmission.

        By default that is the last transmission.
        """
        if not self.terminals:
            return self.blocks
        number = transmission or len(self.errors_after)
        bler = self.errors_after[number - 1] / self.blocks
        scatter = self.scatter({0: -bler, 1 + number: 1})
        return self.blocks / design_effect(scatter, self.blocks, bler, unseen=self.blocks / self.terminals)

    def scatter(self, weights: Mapping[int, float]) -> float:
        """Combine the entries of each terminal's vector with these weights, and sum the squares."""
        size = 2 + len(self.errors_after)
        terms = []
        for row in weights:
            for column in weights:
                product = self.terminal_products[size * row + column]
                terms.append(product * weights[row] * weights[column])
        return max(0.0, sum(terms))


def design_effect(scatter: float, blocks: int, rate: float, unseen: float) -> float:
    """Return a rate's variance divided by the variance that independent blocks would give.

    `scatter` is the sum of the squared residuals of independent clusters. A cluster of `unseen`
    blocks that all go the rare way may not have come up yet, so one is added to both sides.
    """
    return max(1.0, (scatter + unseen**2) / (blocks * rate * (1 - rate) + unseen))


def _added(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(one + other for one, other in zip_longest(first, second, fillvalue=0))
