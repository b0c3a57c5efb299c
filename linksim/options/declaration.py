"""How an option is declared, and how declarations are read back.

A group of options is a `TypedDict` whose entries are `Annotated[TYPE, Option(...)]`. The first line of its docstring
heads them in `--help`, and groups combine by inheritance.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal, NamedTuple, TypeVar, cast, get_args, get_origin

from typing_extensions import is_typeddict

Options = TypeVar("Options")


@dataclass(frozen=True)
class Option:
    """What an option means, its unit and its default, and how it is written in a command and in a scenario."""

    help: str
    unit: str = ""
    _: KW_ONLY
    default: object = None  # None where it depends on other options; `help` then says how
    flag: str = ""  # the flag, if it is not the option's name with hyphens
    form: str = ""  # how the command line writes a value that is no plain number or choice; see cli/forms.py
    is_python_only: bool = False
    key: str = ""  # its place in a scenario: the section, or "section.key" if the key has another name
    key_help: str = ""  # what that key means, where `help` would not say it

    @property
    def text(self) -> str:
        """The help with its default."""
        if isinstance(self.default, bool) or self.default in (None, "", ()):
            return self.help
        default = f"{self.default:g}" if isinstance(self.default, float) else str(self.default)
        if self.unit:
            default += f" {self.unit}"
        return f"{self.help} Default: {default}."


class Declared(NamedTuple):
    """An option as its group declares it, with the heading under which `--help` lists it."""

    kind: object  # the type
    option: Option | None  # None for a config key, which `Settings` describes
    heading: str = ""

    @property
    def choices(self) -> tuple[object, ...]:
        """The values that its type spells out as literals."""
        choices: list[object] = []
        for member in (self.kind, *get_args(self.kind)):
            if get_origin(member) is Literal:
                choices += get_args(member)
        return tuple(choices)


def declared(annotation: object, heading: str = "") -> Declared:
    """Split an annotation into its type and its `Option`."""
    if get_origin(annotation) is not Annotated:
        return Declared(annotation, None, heading)
    kind, *extras = get_args(annotation)
    options = [extra for extra in extras if isinstance(extra, Option)]
    return Declared(kind, options[0] if options else None, heading)


def declarations(group: type) -> dict[str, Declared]:
    """The group's options by name: first its own, and then those that it inherits."""
    inherited: dict[str, Declared] = {}
    for base in getattr(group, "__orig_bases__", ()):
        if is_typeddict(get_origin(base) or base):
            inherited |= declarations(base)
    annotations = dict((get_origin(group) or group).__annotations__)
    arguments = get_args(group)
    if arguments:  # the group is generic, as those of the config keys are
        return {name: declared(annotation[arguments]) for name, annotation in annotations.items()}
    heading = (group.__doc__ or "").partition("\n")[0].removesuffix(".")
    own = {name: declared(annotation, heading) for name, annotation in annotations.items() if name not in inherited}
    return own | inherited


def defaults_of(group: type[Options]) -> Options:
    """The default of each of the group's options."""
    return cast(Options, {name: entry.option.default for name, entry in declarations(group).items() if entry.option})


def with_defaults(group: type[Options], given: Options) -> Options:
    """The given options, and the group's default for each of the others."""
    return cast(Options, cast(dict[str, object], defaults_of(group)) | cast(dict[str, object], given))


def only(group: type[Options], given: object) -> Options:
    """Those of the given options that belong to the group."""
    values = cast(dict[str, object], given)
    return cast(Options, {name: values[name] for name in declarations(group) if name in values})


def without(group: type, given: object) -> dict[str, object]:
    """The given options that do not belong to the group."""
    return {name: value for name, value in cast(dict[str, object], given).items() if name not in declarations(group)}
