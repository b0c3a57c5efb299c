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
    sources: Sequence[Source], names: Sequence[str] | None, where: Mapping[str, object], options: TableOptions
) -> list[Curve]:
    """Of several sources, each is narrowed by those settings that it has, and `options` are for the tables."""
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
        curves = [_from_file(curve, name) for curve in read_source(source, assumed, own_options).curves]
        narrowed = _narrowed(curves, wanted, name)
        if not isinstance(source, Results):
            warn_of_rises(narrowed, str(source))
        everything += curves
        chosen += narrowed
    for name, value in wanted.items():
        Results(tuple(everything)).matching({name: value})  # it refuses what no source has
    if len({curve.settings.get("snr_axis") for curve in chosen}) > 1:
        raise InputError("some curves are against the SNR and others against Eb/N0; convert them with --ebn0-offset-db")
    return _with_facts_as_settings(chosen)


def differing_settings(curves: Sequence[Curve]) -> list[str]:
    """Those that tell the curves apart. That a table from elsewhere leaves one out is no difference."""
    files = dict.fromkeys(curve.settings.get(FILE) for curve in curves)
    ours = [curve for curve in curves if is_simulated(curve)]
    groups = [ours, *([curve for curve in curves if curve.settings.get(FILE) == file] for file in files)]
    names = [name for group in groups for name in varying_settings(group)]
    for name in dict.fromkeys(name for curve in curves if not is_simulated(curve) for name in curve.settings):
        values = [curve.settings.get(name) for curve in curves if name in curve.settings]
        if any(value != values[0] for value in values):
            names.append(name)
    return list(dict.fromkeys(names))


def is_simulated(curve: Curve) -> bool:
    """By linksim, so that it states every setting."""
    return "model_version" in curve.settings


def _distinct_names(sources: Sequence[Source], names: Sequence[str] | None) -> list[str]:
    """Those given; or the files' names, or their paths if those are alike."""
    if names is not None:
        given = [names] if isinstance(names, str) else list(map(str, names))
        if not len(given) == len(set(given)) == len(sources):
            raise InputError(f"give each of the {len(sources)} inputs a name of its own, not {given}")
        return given
    paths = [Path(f"results {n}" if isinstance(source, Results) else source) for n, source in enumerate(sources, 1)]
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
    """What is a table's setting, such as the MCS, may be a fact of our curves."""
    names = {name for curve in curves for name in curve.settings}
    return [
        curve.with_settings({name: curve.stated(name) for name in curve.facts if name in names}) for curve in curves
    ]
