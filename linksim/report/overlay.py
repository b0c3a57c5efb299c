"""The curves of several files, gathered for one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from linksim.analysis.curves import Curve, Results, choices_in, varying_settings
from linksim.analysis.loading import Source, is_table, load_where, read_source
from linksim.analysis.rises import warn_of_rises
from linksim.errors import InputError
from linksim.tables.table_roles import TableOptions
from linksim.text import key_name

FILE = "file"  # the setting that names a curve's source


def overlaid(
    sources: Sequence[Source],
    names: Sequence[str] | None,
    where: Mapping[str, object],
    options: TableOptions,
) -> list[Curve]:
    """Load the curves of all the sources.

    If there are several, each is narrowed by those settings of `where` that it has, and `options`
    apply only to the tables.
    """
    if not sources:
        raise InputError("give at least one result file or table to plot")
    if len(sources) == 1 and names is None:
        return list(load_where(sources[0], where, options).curves)
    wanted = {key_name(name): value for name, value in where.items()}
    assumed = {name: value for name, value in wanted.items() if len(choices_in(value)) == 1}
    has_tables = any(map(is_table, sources))
    everything: list[Curve] = []
    chosen: list[Curve] = []
    for source, name in zip(sources, _distinct_names(sources, names)):
        own_options = options if is_table(source) or not has_tables else TableOptions()
        results = read_source(source, assumed, own_options)
        curves = [_from_file(curve, name) for curve in results.curves]
        narrowed = _narrowed(curves, wanted, name)
        if not isinstance(source, Results):
            warn_of_rises(narrowed, str(source))
        everything += curves
        chosen += narrowed
    for name, value in wanted.items():
        Results(tuple(everything)).matching({name: value})  # This refuses what no source has.
    if len({curve.settings.get("snr_axis") for curve in chosen}) > 1:
        raise InputError("some curves are against the SNR and others against Eb/N0; convert them with --ebn0-offset-db")
    return _with_facts_as_settings(chosen)


def differing_settings(curves: Sequence[Curve]) -> list[str]:
    """Return the settings that tell the curves apart.

    A setting does not differ just because a table from elsewhere leaves it out.
    """
    files = dict.fromkeys(curve.settings.get(FILE) for curve in curves)
    ours = [curve for curve in curves if is_simulated(curve)]
    names = varying_settings(ours)
    for file in files:
        names += varying_settings([curve for curve in curves if curve.settings.get(FILE) == file])
    foreign = [curve for curve in curves if not is_simulated(curve)]
    for name in dict.fromkeys(name for curve in foreign for name in curve.settings):
        values = [curve.settings.get(name) for curve in curves if name in curve.settings]
        if any(value != values[0] for value in values):
            names.append(name)
    return list(dict.fromkeys(names))


def is_simulated(curve: Curve) -> bool:
    """Tell whether linksim simulated the curve, which then states every setting."""
    return "model_version" in curve.settings


def _distinct_names(sources: Sequence[Source], names: Sequence[str] | None) -> list[str]:
    """Name each source: as given, or else by its file's name, or by its path if names are alike."""
    if names is not None:
        given = [names] if isinstance(names, str) else list(map(str, names))
        if len(given) != len(sources) or len(set(given)) != len(given):
            raise InputError(f"give each of the {len(sources)} inputs a name of its own, not {given}")
        return given
    paths = []
    for number, source in enumerate(sources, 1):
        paths.append(Path(f"results {number}" if isinstance(source, Results) else source))
    for candidates in ([path.name for path in paths], list(map(str, paths))):
        if len(set(candidates)) == len(paths):
            return candidates
    raise InputError(f"{max(paths, key=paths.count)}: is given twice")


def _from_file(curve: Curve, name: str) -> Curve:
    own_column = {f"table_{FILE}": curve.settings.get(FILE)} if FILE in curve.settings else {}
    return curve.with_settings({**own_column, FILE: name})


def _narrowed(curves: list[Curve], wanted: Mapping[str, object], file: str) -> list[Curve]:
    for name, value in wanted.items():
        if any(name in curve.settings or name in curve.facts for curve in curves):
            choices = choices_in(value)
            offered = [choice for choice in choices if any(curve.has(name, choice) for curve in curves)]
            try:
                curves = list(Results(tuple(curves)).matching({name: offered or choices}).curves)
            except InputError as error:
                raise InputError(f"{file}: {error}") from None
    return curves


def _with_facts_as_settings(curves: list[Curve]) -> list[Curve]:
    """Make a fact of our curves a setting too, where a table has it as one, as it may the MCS."""
    names = {name for curve in curves for name in curve.settings}
    changed = []
    for curve in curves:
        shared = {name: curve.stated(name) for name in curve.facts if name in names}
        changed.append(curve.with_settings(shared))
    return changed
