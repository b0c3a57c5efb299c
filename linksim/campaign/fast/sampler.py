"""Running batches by the fast method.

A stream starts under its *early* rule, which has the curve's guess and leaves room for a large audit. If it runs
long, it goes on under a *late* rule with a guess of its own. The change comes at a block number that depends only
on the plan and the SNR, so the counts do not depend on how the stream is cut into tasks.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import accumulate, groupby

import numpy as np

from linksim.campaign.fast import training
from linksim.campaign.fast.link import Link
from linksim.campaign.fast.rule import Rule, make_rule, with_room_for_audit
from linksim.campaign.fast.tally import tally
from linksim.counts import Counts
from linksim.engines import Engine, Trial
from linksim.plan import AnyPlan, make_plan
from linksim.plan.importance import Tilts
from linksim.plan.sketch import Sketch, make_sketch

_FEWEST_EARLY_BLOCKS = 2**16
_EARLY_ERRORS = 16  # the early rule lasts for at least as many blocks as would hold this many errors
_RULES_KEPT = 16


class Sampler:
    """The fast method on one plan. It makes each rule when that is first needed, and threads may share it."""

    def __init__(self, plan: AnyPlan) -> None:
        self.plan = plan
        self._rules: dict[tuple[float, bool], Rule] = {}
        self._lock = threading.RLock()

    def run_batches(self, engine: Engine, trial: Trial, sizes: Sequence[int]) -> list[Counts]:
        """Return the counts of the consecutive batches that make up the trial. None may span a power of two."""
        starts = accumulate(sizes, initial=trial.first_block)
        batches = [replace(trial, first_block=start, blocks=size) for start, size in zip(starts, sizes)]
        counts = []
        # Blocks that are decoded together share their rule, and the high word of their numbers.
        for (rule, _), alike in groupby(batches, lambda batch: (self.rule(batch), batch.first_block >> 32)):
            counts += _run(engine, rule, list(alike))
        return counts

    def rule(self, batch: Trial) -> Rule:
        """Return the rule under which this batch is screened."""
        early = self._rule(batch.snr_db, is_late=False)
        early_blocks = max(_FEWEST_EARLY_BLOCKS, 2 ** math.ceil(math.log2(_EARLY_ERRORS / early.bler)))
        if batch.first_block < early_blocks:
            return early
        return self._rule(batch.snr_db, is_late=True)

    def _rule(self, snr_db: float, is_late: bool) -> Rule:
        with self._lock:
            if (snr_db, is_late) not in self._rules:
                if len(self._rules) == _RULES_KEPT:
                    del self._rules[next(iter(self._rules))]
                self._rules[snr_db, is_late] = self._new_rule(snr_db, is_late)
            return self._rules[snr_db, is_late]

    def _new_rule(self, snr_db: float, is_late: bool) -> Rule:
        guess, steady_db = self._trained
        tilt = self._tilts.at(snr_db, steady_db)
        if is_late:
            link = Link(self.plan, self._sketch, snr_db, tilt)
            return make_rule(link, training.point_guess(link, guess))
        return make_rule(Link(self.plan, self._sketch, snr_db, with_room_for_audit(tilt)), guess)

    @cached_property
    def _sketch(self) -> Sketch:
        return make_sketch(self.plan)

    @cached_property
    def _tilts(self) -> Tilts:
        return Tilts(self.plan)

    @cached_property
    def _trained(self) -> training.Trained:
        return training.train(self.plan, self._sketch)


@lru_cache(maxsize=make_plan.cache_parameters()["maxsize"])
def sampler_of(plan: AnyPlan) -> Sampler:
    """Return the plan's sampler. As many are kept as plans are."""
    return Sampler(plan)


def _run(engine: Engine, rule: Rule, batches: list[Trial]) -> list[Counts]:
    """Screen each batch, and then decode the chosen blocks of them all together, which keeps the lanes full."""
    first_block = batches[0].first_block
    screened = [engine.screen(batch, rule.screening(batch.first_block)) for batch in batches]
    chosen = np.concatenate([each.chosen + (batch.first_block - first_block) for each, batch in zip(screened, batches)])
    outcomes, _ = engine.simulate(replace(batches[0], blocks=len(chosen), given_tilt=rule.link.tilt, chosen=chosen))
    counts = []
    done = 0
    for batch, each in zip(batches, screened):
        own = outcomes.of(slice(done, done + len(each.chosen)))
        counts.append(tally(each, own, batch.blocks, rule.guessing.units_per_error, rule.audit_rate(batch.first_block)))
        done += len(each.chosen)
    return counts
