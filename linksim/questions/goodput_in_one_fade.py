"""`goodput` for a config: each scheme with independent blocks, and again with its blocks in one fade."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

from linksim.analysis.curves import Curve, Point, Results
from linksim.analysis.loading import results_of
from linksim.arguments import whole_number
from linksim.campaign.forecast import block_cost
from linksim.campaign.goal import Goal, Job, Strategy
from linksim.campaign.options import RunOptions
from linksim.campaign.runner import open_campaign
from linksim.config import Config, ConfigSource, Settings, load_config
from linksim.config.identity import facts_of
from linksim.config.scenarios import given_scenario
from linksim.config.settings import MAX_TRANSMISSIONS
from linksim.errors import InputError, require_range
from linksim.notes import Assumption
from linksim.options.declaration import with_defaults
from linksim.options.scheduling import GoodputOptions
from linksim.questions.independent_goodput import cycles_and_seed, independent_goodput
from linksim.questions.trace import planned_trace
from linksim.records.containers import Table, record
from linksim.records.curves import CurveSettings, Facts
from linksim.records.scheduling import Goodput, SharedFadeScheme
from linksim.scheduler.building import curves_of, nearest_in_elevation
from linksim.scheduler.conflicts import require_one_world
from linksim.scheduler.schemes import DEFAULT_TRANSMISSIONS, contenders
from linksim.scheduler.situation import resolve
from linksim.studies.shared_fade import figures_of, run_schedule, with_harq
from linksim.version import MODEL_VERSION

_FIRST_ERRORS, _MOST_BLOCKS = 2000, 20_000  # either is enough for a format's BLER with independent blocks
_LONGEST_RTT_MS = 2000


def goodput_in_one_fade(config: ConfigSource, overrides: Iterable[str], given: GoodputOptions) -> Goodput:
    if others := sorted(given.keys() & {"bler", "curves"}):
        raise InputError(f"give config or {others[0]}, not both")
    loaded = load_config(config, overrides, given_scenario(given.get("scenario")))
    given = given | {"scenario": loaded.scenario}
    options = with_defaults(GoodputOptions, GoodputOptions(seed=loaded.sweep.seed) | given)
    cycles, seed = cycles_and_seed(options)
    snrs_db = _formats_and_snrs(loaded, given)
    situation = resolve(given | {"curves": _simulated_alone(snrs_db, seed)})
    transmissions = next(iter(snrs_db)).max_transmissions
    is_given = len(snrs_db) == 1 and "target_bler" not in given
    compared, notes = contenders(situation, options | {"max_transmissions": transmissions}, is_given)
    if any(settings.physical.role != "data" for settings in loaded.curves):
        advice = "for the config's grants and ACKs, sweep it and give --curves"
        notes.append(Assumption(f"--config simulates only the data; {advice}"))
    trace = planned_trace(options, compared, cycles, config)

    runs = {}
    for contender in compared:
        settings = _settings_of(cast(Curve, contender.sending.curve))
        snr_db = situation.world.snrs(settings.bandwidth_hz)
        run = run_schedule(
            contender.timeline, settings, snr_db, transmissions, contender.interleaving_repetitions, cycles, seed
        )
        runs[contender.name] = figures_of(run, contender.timeline, settings)
        if trace and trace.contender is contender:
            trace.write(run.fates)
    if (terminals := max(figures["terminals"] for figures in runs.values())) > 1:
        shared = (
            f"the channel changes too slowly for one terminal to meet enough fades, so up to {terminals} share the "
            "cycles, and a loss burst ends with its terminal's run; more cycles give longer runs"
        )
        notes.append(Assumption(shared))
    result = independent_goodput(compared, notes, cycles, seed)
    result.update(situation.named_scenario())
    result["shared_fade"] = Table[SharedFadeScheme](
        {
            "scheme": row["scheme"],
            "tbs": row["tbs"],
            "repetitions": row["repetitions"],
            **runs[row["scheme"]],
            "independent_goodput_kbps": row["goodput_kbps"],
            "independent_residual_loss": row["residual_loss"],
        }
        for row in (*result["schemes"], *result["baselines"])
    )
    return record(result)


def _formats_and_snrs(config: Config, given: GoodputOptions) -> dict[Settings, float]:
    """The config's curves that the options select, with HARQ over the round trip."""
    situation = resolve(given | {"curves": Results(tuple(map(_unsimulated, config.curves)))})
    world = situation.world
    require_range("rtt_ms", world.rtt_ms, 0, _LONGEST_RTT_MS)
    formats = {}
    for settings in map(_settings_of, nearest_in_elevation(curves_of(situation).data, world.elevation_deg).curves):
        if settings.has_custom_estimator:
            raise InputError(f"receiver.estimator = {settings.estimator!r}: goodput runs only the built-in estimators")
        if (transmissions := given.get("max_transmissions")) is None:
            transmissions = settings.max_transmissions if "max_transmissions" in config.given else DEFAULT_TRANSMISSIONS
        transmissions = whole_number("max_transmissions", transmissions, 1, MAX_TRANSMISSIONS)
        formats[with_harq(settings, transmissions, world.rtt_ms)] = world.snrs(settings.bandwidth_hz)
    require_one_world(list(map(_unsimulated, formats)))
    return formats


def _unsimulated(settings: Settings) -> Curve:
    keys = settings.model_dump(mode="json") | {"method": "plain", "model_version": MODEL_VERSION}
    return Curve(cast(CurveSettings, keys), (Point(0, 1),), cast(Facts, facts_of(settings)))


def _settings_of(curve: Curve) -> Settings:
    return Settings.model_validate({name: curve.settings.get(name) for name in Settings.model_fields})


def _simulated_alone(snrs_db: dict[Settings, float], seed: int) -> Results:
    """Curves of one point each, at the operating SNR."""

    def one_point(settings: Settings) -> Strategy:
        yield Goal(
            settings, snrs_db[settings], _MOST_BLOCKS, lambda counts: sum(counts.errors_after[:1]) / _FIRST_ERRORS
        )

    with open_campaign(None, seed, {}, RunOptions.of({"engine": "cpu", "progress": False})) as campaign:
        campaign.run([Job(one_point(settings), block_cost(settings)) for settings in snrs_db])
    return Results(
        tuple(
            replace(curve, points=(replace(curve.points[0], snr_db=snrs_db[_settings_of(curve)]),))
            for curve in results_of(campaign.journal.ledger).curves
        )
    )
