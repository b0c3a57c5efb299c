"""The errors that linksim raises on purpose, and helpers for wording them."""

import difflib
import math
import reprlib
from collections.abc import Iterable
from numbers import Real


class InputError(ValueError):
    """Bad input. The message names the cause and what would be right."""


class UnknownArgument(InputError, TypeError):
    """A keyword that the function does not take."""


class MissingPackage(InputError, ImportError):
    """An optional package is needed, and is not installed."""


class RunError(RuntimeError):
    """A valid run could not go on, for example on a full disk."""


class WorkerError(RunError):
    """A GPU, its driver or a cluster failed. The result file is not at fault."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Suggest the nearest known word, or list all of them if none is near."""
    choices = list(known)
    near = [choice for choice in choices if word and choice.startswith(word + "_")]
    if not near:
        near = difflib.get_close_matches(word, choices, n=1)
    if near:
        return f"did you mean '{near[0]}'?"
    return f"choose from {', '.join(choices)}"


def require_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse a value that is not a finite number in [low, high]."""
    _require_number(name, value)
    if math.isfinite(value) and low <= value <= high:
        return
    if math.isfinite(low) and math.isfinite(high):
        wanted = f"from {low:g} to {high:g}"
    elif math.isfinite(low):
        wanted = f"at least {low:g}"
    elif math.isfinite(high):
        wanted = f"at most {high:g}"
    else:
        wanted = "a finite number"
    raise InputError(f"{name} = {value:g}: must be {wanted}")


def require_probability(name: str, value: float) -> None:
    """Refuse a value that does not lie strictly between 0 and 1."""
    _require_number(name, value)
    if not 0 < value < 1:
        percent = value if 1 < value < 100 else 10
        raise InputError(f"{name} = {value:g}: must lie strictly between 0 and 1 ({percent:g} % is {percent / 100:g})")


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} = {value!r}: {did_you_mean(str(value), map(str, allowed))}")


def no_gpu_error(reason: str = "check the NVIDIA driver and CUDA_VISIBLE_DEVICES") -> InputError:
    """Return the error to raise when a run asks for a GPU and finds none."""
    return InputError(f"a GPU was asked for, but none is visible: {reason}")


def _require_number(name: str, value: object) -> None:
    if not isinstance(value, Real) or (isinstance(value, int) and value.bit_length() > 1000):
        raise InputError(f"{name} = {reprlib.repr(value)}: must be one number of a usual size")
