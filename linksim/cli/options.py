"""The command line's options, derived from their declarations in `linksim.options`."""

import inspect
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from pathlib import Path
from typing import Annotated, get_args

import typer

from linksim.cli.forms import FORMS
from linksim.cli.forms import fraction as fraction
from linksim.cli.forms import fractions as fractions
from linksim.options.curves import TableReading, TbsOption, WhereOption
from linksim.options.declaration import Declared, Option, declarations
from linksim.options.scheduling import FormatOptions, LinkOptions, TimingOptions
from linksim.options.simulation import EngineOptions
from linksim.options.sky import PlaceOptions, RadioOptions

Group = type  # a TypedDict of options

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every figure, row and assumption.")]
Config = Annotated[str, typer.Argument(help="A TOML file, the name of a bundled study (see `info`), or a result file.")]
Source = Annotated[Path, typer.Argument(metavar="IN", help="A result file, or a BLER table: text, JSON or xlsx.")]

_METAVARS = {int: "N", float: "X", str: "TEXT"}
_MOST_INLINE_CHOICES = 4


class SelectionFlags(TbsOption, WhereOption, TableReading, total=False):
    pass


def with_options(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the groups' options to a command. Those that the user gives arrive, parsed, in its `**options`."""
    flags = {
        name: (entry, entry.option)
        for group in groups
        for name, entry in declarations(group).items()
        if entry.option and not entry.option.is_python_only
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**arguments: object) -> None:
            given = {}
            for name, (_, option) in flags.items():
                value = arguments.pop(name)
                if value is not None:
                    given[name] = _parsed(name, option, value)
            command(**arguments, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=_flag(name, entry, option))
            for name, (entry, option) in flags.items()
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return run

    return decorate


def _flag(name: str, entry: Declared, option: Option) -> object:
    """Typer's annotation. Choices stay text, so that the functions can accept other spellings and suggest one."""
    choices, remarks = list(map(str, entry.choices)), ""
    kind: type = str
    if option.form:
        repeats = FORMS[option.form].repeats
        kind, metavar = list[str] if repeats else str, option.form.replace("RULE", "|".join(choices))
        if repeats:
            remarks = " May be repeated."
    elif len(choices) > _MOST_INLINE_CHOICES:
        metavar, remarks = "NAME", f" One of {', '.join(choices)}."
    elif choices:
        metavar = "|".join(choices)
    else:
        kind = (get_args(entry.kind) or (entry.kind,))[0]
        metavar = option.unit.upper() or _METAVARS.get(kind, "")
    flag = typer.Option(
        option.flag or "--" + name.replace("_", "-"),
        help=option.text + remarks,
        metavar=metavar or None,
        rich_help_panel=entry.heading,
    )
    return Annotated[kind | None, flag]


def _parsed(name: str, option: Option, value: object) -> object:
    if not option.form:
        return value
    return FORMS[option.form].parse(name, value if isinstance(value, list) else [str(value)])


def selection(options: SelectionFlags) -> dict[str, object]:
    """The settings to match."""
    from linksim.analysis.loading import joined_selections, where_in

    return joined_selections(where_in(options), {"tbs": options["tbs"]} if "tbs" in options else {})


# Names that programs may import from here.


class _LinkFlags(LinkOptions, FormatOptions, total=False):
    pass


RUN, SELECTION, RADIO, ELEVATION = EngineOptions, SelectionFlags, RadioOptions, PlaceOptions
TIMING, LINK = TimingOptions, _LinkFlags
Overrides = Annotated[list[str] | None, typer.Option("--set")]
Seed = Annotated[int, typer.Option()]
