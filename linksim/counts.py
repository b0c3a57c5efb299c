"""The result of simulating blocks: a frozen record of counts that add."""

from dataclasses import dataclass
from itertools import zip_longest

MAX_IMPORTANCE_WEIGHT = 16  # of one block


@dataclass(frozen=True, slots=True)
class Counts:
    blocks: int = 0
    errors: int = 0  # blocks that differ from what was sent, after their last transmission
    bit_errors: int = 0  # payload bits, in those blocks
    undetected_errors: int = 0  # errors that passed the CRC
    transmissions: int = 0  # made in all; a bundle of repetitions is one
    errors_after: tuple[int, ...] = ()  # blocks not delivered after 1, 2, ... transmissions
    error_weight: float = 0.0  # the errors' importance weights, summed; 1 each in plain sampling
    error_weight_squared: float = 0.0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.blocks + other.blocks,
            self.errors + other.errors,
            self.bit_errors + other.bit_errors,
            self.undetected_errors + other.undetected_errors,
            self.transmissions + other.transmissions,
            tuple(map(sum, zip_longest(self.errors_after, other.errors_after, fillvalue=0))),
            self.error_weight + other.error_weight,
            self.error_weight_squared + other.error_weight_squared,
        )

    @property
    def bler(self) -> float:
        return min(1.0, self.error_weight / self.blocks)

    @property
    def effective_errors(self) -> float:
        """The number of equally weighted errors that would tell as much."""
        return self.error_weight**2 / self.error_weight_squared if self.error_weight_squared else 0.0

    @property
    def throughput_fraction(self) -> float:
        """Blocks delivered per transmission made, as 3GPP's requirements count it."""
        return (1 - self.bler) * self.blocks / self.transmissions
