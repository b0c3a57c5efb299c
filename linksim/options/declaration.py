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
    help: str
    unit: str = ""
    _: KW_ONLY
    default: object = None  # None where it depends on other options; `help` then says how
    flag: str = ""  # if not the name with hyphens
    form: str = ""  # how the command line writes a value that is no plain number or choice; see cli/forms.py
    is_python_only: bool = False
    key: str = ""  # its place in a scenario: the section, or "section.key" if the key has another name
    key_help: str = ""  # what that key means, where `help` would not say it

    @property
    def text(self) -> str:
        """The help with its default."""
        if isinstance(self.default, bool) or self.default in (None, "", ()):
            return self.help
        default = f"{self.default:g}" if isinstance(self.default, float) else self.default
        return f"{self.help} Default: {f'{default} {self.unit}'.strip()}."


class Declared(NamedTuple):
    kind: object  # the type
    option: Option | None  # None for a config key, which `Settings` describes
    heading: str = ""

    @property
    def choices(self) -> tuple[object, ...]:
        literals = [member for member in (self.kind, *get_args(self.kind)) if get_origin(member) is Literal]
        return tuple(choice for literal in literals for choice in get_args(literal))


def declared(annotation: object, heading: str = "") -> Declared:
    if get_origin(annotation) is not Annotated:
        return Declared(annotation, None, heading)
    kind, *extras = get_args(annotation)
    return Declared(kind, next((extra for extra in extras if isinstance(extra, Option)), None), heading)


def declarations(group: type) -> dict[str, Declared]:
    """By name: the group's own options, then those that it inherits."""
    inherited: dict[str, Declared] = {}
    for base in getattr(group, "__orig_bases__", ()):
        if is_typeddict(get_origin(base) or base):
            inherited |= declarations(base)
    annotations = dict((get_origin(group) or group).__annotations__)
    if arguments := get_args(group):  # a generic group, as the config keys are
        return {name: declared(annotation[arguments]) for name, annotation in annotations.items()}
    heading = (group.__doc__ or "").partition("\n")[0].removesuffix(".")
    own = {name: declared(annotation, heading) for name, annotation in annotations.items() if name not in inherited}
    return own | inherited


def defaults_of(group: type[Options]) -> Options:
    return cast(Options, {name: entry.option.default for name, entry in declarations(group).items() if entry.option})


def with_defaults(group: type[Options], given: Options) -> Options:
    return cast(Options, cast(dict[str, object], defaults_of(group)) | cast(dict[str, object], given))


def only(group: type[Options], given: object) -> Options:
    """Those of the given options that belong to the group."""
    values = cast(dict[str, object], given)
    return cast(Options, {name: values[name] for name in declarations(group) if name in values})


def without(group: type, given: object) -> dict[str, object]:
    """The given options that do not belong to the group."""
    return {name: value for name, value in cast(dict[str, object], given).items() if name not in declarations(group)}
