"""Decorators that show a function's `**options: Unpack[Group]` to `help()` and `inspect.signature`, as mypy sees it."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from typing import ForwardRef, ParamSpec, TypeVar, get_args

from linksim.arguments import plain_value
from linksim.errors import UnknownArgument, did_you_mean
from linksim.options.declaration import Declared, declarations, declared

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _AnyValue:
    """The default of a setting that selects curves. None cannot be that: it selects those that lack the setting."""

    def __repr__(self) -> str:
        return "<any>"


_ANY_VALUE = _AnyValue()


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Spell out the keywords, refuse any other, take None as "not given", and turn NumPy's values into Python's."""
    return _checked(function, takes_any_column=False)


def selects_curves(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`public`, for a function that takes any column of a table as a further keyword."""
    return _checked(function, takes_any_column=True)


def spelt_out(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Only show the keywords, of a function that checks them itself."""
    _describe(function, takes_any_column=False)
    return function


def _checked(function: Callable[Arguments, Result], takes_any_column: bool) -> Callable[Arguments, Result]:
    untyped: Callable[..., Result] = function
    options = {name for name, entry in _unpacked(function).items() if entry.option}

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        given = {}
        for name, value in keywords.items():
            if name not in known and not takes_any_column:
                raise UnknownArgument(f"unknown argument '{name}': {did_you_mean(name, known)}")
            if value is not _ANY_VALUE and not (value is None and name in options):
                given[name] = plain_value(value)
        return untyped(*map(plain_value, arguments), **given)

    known = _describe(call, takes_any_column).parameters
    return call


def _unpacked(function: Callable[..., object]) -> dict[str, Declared]:
    parameters = inspect.signature(function).parameters.values()
    groups = [get_args(parameter.annotation)[0] for parameter in parameters if parameter.kind is Parameter.VAR_KEYWORD]
    return declarations(groups[0]) if groups else {}


def _describe(function: Callable[..., object], takes_any_column: bool) -> inspect.Signature:
    """Give the function its full signature, and add each option's help to its docstring."""
    written, unpacked = inspect.signature(function), _unpacked(function)
    named = [parameter for parameter in written.parameters.values() if parameter.kind is not Parameter.VAR_KEYWORD]
    entries = {parameter.name: declared(parameter.annotation) for parameter in named} | unpacked
    parameters = [parameter.replace(annotation=_shown(entries[parameter.name].kind)) for parameter in named]
    for name, (kind, option, _) in unpacked.items():
        default = option.default if option else _ANY_VALUE if takes_any_column else None
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=_shown(kind)))
    if takes_any_column:
        parameters.append(Parameter("other_columns", Parameter.VAR_KEYWORD, annotation=object))
    signature = written.replace(parameters=parameters)
    function.__signature__ = signature  # type: ignore[attr-defined]
    lines = [
        textwrap.fill(f"{name}{f' ({option.unit})' * bool(option.unit)}: {option.text}", 104, subsequent_indent="    ")
        for name, (_, option, _) in entries.items()
        if option
    ]
    if lines:
        listed = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nArgs:\n{listed}"
    return signature


def _shown(kind: object) -> object:
    return kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind
