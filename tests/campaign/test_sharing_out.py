"""How work is cut up and who gets it. None of this may change the counts."""

from collections import deque
from types import SimpleNamespace

import pytest

import linksim
from linksim.campaign import reserve
from linksim.campaign.crews import Crew, gpu_crew
from linksim.campaign.delegation import Delegator
from linksim.campaign.goal import Job
from linksim.campaign.journal import Journal
from linksim.campaign.pursuit import Pursuit
from linksim.engines import EngineChoice
from linksim.store.ledger import Ledger

CORES = Crew(EngineChoice("cpu"), 2, 3)
GPUS = [gpu_crew(EngineChoice("cuda", device="gpu", gpu=gpu)) for gpu in range(8)]
LONG_POINTS = {"link": {"tbs": 144, "repetitions": 2}, "sweep": {"snr_db": [0, 3], "min_errors": 4000}}


@pytest.mark.slow
def test_joined_batches_end_where_single_ones_would_even_if_they_overshoot(monkeypatch):
    def rows(is_far_from_met):
        monkeypatch.setattr(Pursuit, "_is_far_from_met_at", is_far_from_met)
        return linksim.sweep(LONG_POINTS, engine="cpu", workers=2).rows()

    usual, go_back, joins, returns = Pursuit._is_far_from_met_at, Pursuit._go_back, [], []
    monkeypatch.setattr(Pursuit, "_go_back", lambda pursuit: (returns.append(pursuit), go_back(pursuit)))
    expected = rows(lambda *_: False)
    assert rows(lambda *given: (joins.append(usual(*given)), joins[-1])[1]) == expected
    assert any(joins) and not returns
    all_left = property(lambda pursuit: pursuit._max_draws - pursuit._submitted)
    monkeypatch.setattr(Pursuit, "blocks_wanted", all_left)  # so that the stretches stay long to the end
    assert rows(lambda pursuit, _: pursuit._may_join) == expected
    assert returns


@pytest.mark.parametrize(("needed_gpus", "expected"), [(0.3, 1), (1.0, 2), (2.0, 4), (20.0, 8)])
def test_gpus_leave_the_reserve_only_while_those_in_use_are_busy(monkeypatch, needed_gpus, expected):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(reserve, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    held = reserve.Reserve()
    for _ in range(1000):
        clock.now_s += 0.001
        busy_gpus = min(needed_gpus, len(held.working([*GPUS, CORES], GPUS[:1])) - 1)
        held.observe(GPUS[0], 0.001 * busy_gpus * GPUS[0].side_by_side)
        held.observe(CORES, 1.0)
    assert held.working([*GPUS, CORES]) == [*GPUS[:expected], CORES]


def test_another_gpu_stands_in_for_a_silent_one_until_that_answers(monkeypatch):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(reserve, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    held = reserve.Reserve()

    def working_two_seconds_later(loaded, answering=()):
        clock.now_s += 2
        for gpu in answering:
            held.observe(gpu, 0.0)
        return held.working([*GPUS, CORES], loaded)[:-1]

    assert working_two_seconds_later([CORES]) == working_two_seconds_later([CORES]) == GPUS[:1]
    assert working_two_seconds_later(GPUS[:1]) == GPUS[:2]
    assert working_two_seconds_later(GPUS[:2], answering=GPUS[1:2]) == GPUS[:2]
    assert working_two_seconds_later(GPUS[:2]) == GPUS[:3]
    assert working_two_seconds_later(GPUS[:3], answering=GPUS[:3]) == GPUS[:1]


def test_no_gpu_is_in_reserve_on_a_cluster_or_without_the_cores():
    remote = [crew._replace(address="worker") for crew in [*GPUS, CORES]]
    assert reserve.Reserve().working(remote) == remote
    assert reserve.Reserve().working(GPUS) == GPUS


@pytest.mark.parametrize("spares_gpus", [True, False])
def test_errands_take_the_small_jobs_to_the_cores_and_the_large_ones_to_the_gpu(monkeypatch, spares_gpus):
    jobs = [Job(None, recipe=object, goal_s=1.0 if number % 2 else 1e-4) for number in range(400)]
    follower = SimpleNamespace(jobs=jobs, waiting=deque(range(400)), journal=Journal(Ledger(), None, {}))
    process = Crew(EngineChoice("cpu"), 1, 2, "process", errand_engine=GPUS[0].engine, is_local=True)
    monkeypatch.setattr(Delegator, "_errand", lambda _, numbers, engine: (numbers, engine.name))
    delegator = Delegator(follower, spares_gpus)
    delegator.watch([GPUS[0], process])
    sent = {"cpu": [], "cuda": []}
    while call := delegator.errand_for(process):
        numbers, engine = call.argument
        sent[engine] += numbers
    assert sorted(sent["cpu"] + sent["cuda"]) == list(range(400))
    assert sent["cuda"] and all(number % 2 for number in sent["cuda"]) == spares_gpus
