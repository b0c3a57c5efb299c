"""Arguments as notebooks pass them: NumPy's scalars and arrays, and whole numbers written as 1e3."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from typing import ParamSpec, TypeVar

from linksim.errors import InputError, require_range

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def plain_value(value: object) -> object:
    """Python's own numbers and lists in place of NumPy's, at any depth."""
    if str(getattr(value, "dtype", "")) in ("float16", "float32") and hasattr(value, "astype"):
        value = value.astype(str).astype(float)  # by its digits, so that single precision's 0.1 stays 0.1
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: plain_value(item) for name, item in value.items()}
    if type(value) in (list, tuple, range) and isinstance(value, list | tuple | range):  # not named tuples
        return [plain_value(item) for item in value]
    return value


def plain_arguments(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Hand the function `plain_value` of each argument."""
    untyped: Callable[..., Result] = function

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return untyped(*map(plain_value, arguments), **{name: plain_value(item) for name, item in keywords.items()})

    return call


def whole_number(name: str, value: float, low: float, high: float = float("inf")) -> int:
    require_range(name, value, low, high)
    if value != int(value):
        raise InputError(f"{name} = {value:g}: must be a whole number")
    return int(value)


def fields_among(kind: type, options: Mapping[str, object]) -> dict[str, object]:
    """Those of the options that are fields of a dataclass."""
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}
