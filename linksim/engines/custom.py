"""A user's own channel estimator, which the tensorflow engine runs in place of ours."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from linksim.config.settings import CUSTOM_NAME, CUSTOM_PREFIX, Settings
from linksim.errors import InputError
from linksim.phy.numerology import TICKS_PER_MS
from linksim.plan import Plan
from linksim.text import choice_name


@dataclass(frozen=True, eq=False)
class PilotGrid:
    """Where the P pilot symbols and the T data symbols of a transmission lie, on M subcarriers."""

    settings: Settings
    pilot_ms: np.ndarray  # (P,) the centre of each, from the start of the transmission
    data_ms: np.ndarray  # (T,)
    pilot_run: np.ndarray  # (P,) the phase is continuous only within a run, which a hop, segment or gap ends
    data_run: np.ndarray  # (T,)
    subcarrier_hz: np.ndarray  # (M,) from the centre of the allocation

    @classmethod
    def of(cls, plan: Plan) -> "PilotGrid":
        layout = plan.layout
        return cls(
            settings=plan.settings,
            pilot_ms=layout.tick[layout.pilots] / TICKS_PER_MS,
            data_ms=layout.tick[layout.data] / TICKS_PER_MS,
            pilot_run=layout.run[layout.pilots],
            data_run=layout.run[layout.data],
            subcarrier_hz=layout.subcarrier_hz,
        )


@dataclass(frozen=True)
class CustomEstimator:
    """A channel estimator of your own, whose curves are stored with `estimator = "custom:NAME"`.

    `function` may be any TensorFlow function, Keras model or Sionna block. It takes the
    least-squares estimates at the pilots, complex64 of shape (blocks, antennas, P, M), and returns
    the channel at the data symbols, of shape (blocks, antennas, T, M). T or M may be 1 for a value
    that holds throughout. If it has a parameter `noise_power` or `grid`, it also gets the noise
    power of a pilot as a scalar tensor, or the `PilotGrid`.
    """

    name: str
    function: Callable[..., ArrayLike]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(CUSTOM_NAME, choice_name(self.name)):
            raise InputError(f"name = {self.name!r}: must be up to 40 letters, digits, dots and hyphens")
        if not callable(self.function):
            raise InputError(f"estimator {self.name!r}: {self.function!r} is no function, model or block")

    @property
    def setting(self) -> str:
        """The value that `receiver.estimator` has in this estimator's curves."""
        return CUSTOM_PREFIX + choice_name(self.name)

    def parameters(self) -> set[str]:
        """Return the names of the function's parameters.

        Keras models and Sionna blocks declare theirs in `call`.
        """
        try:
            return set(inspect.signature(getattr(self.function, "call", self.function)).parameters)
        except (TypeError, ValueError):
            return set()
