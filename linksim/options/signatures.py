"""Decorators that show a function's `**options: Unpack[Group]` to `help()` and `inspect.signature`, as mypy sees it."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from typing import ForwardRef, ParamSpec, TypeVar, get_args

from linksim.arguments import plain_value
from linksim.errors import UnknownArgument, did_you_mean
from linksim.options.declaration import Declared, Option, declarations, declared

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _AnyValue:
    """The default of a setting that selects curves. None would select the curves that lack the setting."""

    def __repr__(self) -> str:
        return "<any>"


_ANY_VALUE = _AnyValue()


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Spell out the keywords, refuse any other, take None as "not given", and turn NumPy's values into Python's."""
    return _checked(function, takes_any_column=False)


def selects_curves(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Do what `public` does, for a function that also takes any column of a table as a keyword."""
    return _checked(function, takes_any_column=True)


def spelt_out(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Show the keywords of a function that checks them itself."""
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
            is_left_out = value is _ANY_VALUE or (value is None and name in options)
            if not is_left_out:
                given[name] = plain_value(value)
        return untyped(*map(plain_value, arguments), **given)

    known = _describe(call, takes_any_column).parameters
    return call


def _unpacked(function: Callable[..., object]) -> dict[str, Declared]:
    """The options of the function's `**options: Unpack[Group]`, if it has that."""
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is Parameter.VAR_KEYWORD:
            return declarations(get_args(parameter.annotation)[0])
    return {}


def _describe(function: Callable[..., object], takes_any_column: bool) -> inspect.Signature:
    """Give the function its full signature, and add each option's help to its docstring."""
    written = inspect.signature(function)
    unpacked = _unpacked(function)
    named = [parameter for parameter in written.parameters.values() if parameter.kind is not Parameter.VAR_KEYWORD]
    entries = {parameter.name: declared(parameter.annotation) for parameter in named} | unpacked
    parameters = [parameter.replace(annotation=_shown(entries[parameter.name].kind)) for parameter in named]
    for name, (kind, option, _) in unpacked.items():
        if option:
            default = option.default
        else:
            default = _ANY_VALUE if takes_any_column else None
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=_shown(kind)))
    if takes_any_column:
        parameters.append(Parameter("other_columns", Parameter.VAR_KEYWORD, annotation=object))
    signature = written.replace(parameters=parameters)
    function.__signature__ = signature  # type: ignore[attr-defined]
    lines = [_help_line(name, entry.option) for name, entry in entries.items() if entry.option]
    if lines:
        listed = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nArgs:\n{listed}"
    return signature


def _help_line(name: str, option: Option) -> str:
    title = f"{name} ({option.unit})" if option.unit else name
    return textwrap.fill(f"{title}: {option.text}", 104, subsequent_indent="    ")


def _shown(kind: object) -> object:
    return kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind
