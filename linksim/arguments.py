"""Arguments as notebooks pass them: NumPy's values, and whole numbers written as 1e3."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from typing import ParamSpec, TypeVar

from linksim.errors import InputError, require_range

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def plain_value(value: object) -> object:
    """Replace NumPy's numbers and arrays by Python's own numbers and lists, at any depth."""
    if str(getattr(value, "dtype", "")) in ("float16", "float32") and hasattr(value, "astype"):
        # Going through its digits keeps single precision's 0.1 at 0.1.
        value = value.astype(str).astype(float)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {name: plain_value(item) for name, item in value.items()}
    # The exact type is checked too, so that a named tuple stays as it is.
    if isinstance(value, list | tuple | range) and type(value) in (list, tuple, range):
        return [plain_value(item) for item in value]
    return value


def plain_arguments(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Hand the function `plain_value` of each argument."""
    untyped: Callable[..., Result] = function

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        plain_keywords = {name: plain_value(item) for name, item in keywords.items()}
        return untyped(*map(plain_value, arguments), **plain_keywords)

    return call


def whole_number(name: str, value: float, low: float, high: float = float("inf")) -> int:
    """Return the value as an int. It is refused unless it is whole and from `low` to `high`."""
    require_range(name, value, low, high)
    if value != int(value):
        raise InputError(f"{name} = {value:g}: must be a whole number")
    return int(value)


def fields_among(kind: type, options: Mapping[str, object]) -> dict[str, object]:
    """Return the options that are fields of the dataclass `kind`."""
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}
