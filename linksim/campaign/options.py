"""How and where a campaign runs. Of all this, only the choice of tensorflow bears on the counts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from linksim.arguments import whole_number
from linksim.campaign.crews import local_crews
from linksim.campaign.executors import DaskExecutor, Executor, ThreadExecutor
from linksim.engines.choice import EngineChoice, choose_engine
from linksim.errors import InputError


class Status(NamedTuple):
    fraction_done: float
    seconds_left: float | None
    blocks: int  # simulated in this run


@dataclass(frozen=True)
class RunOptions:
    engine: str = "auto"
    workers: int | None = None  # threads here; by default one per core
    device: str = "auto"
    memory_gb: float | None = None
    scheduler: str | None = None  # the address of a Dask scheduler
    client: Any = None  # or a dask.distributed client or cluster
    progress: Callable[[Status], None] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("workers", self.workers, 1, 4096))
        if sum(option is not None for option in (self.workers, self.scheduler, self.client)) > 1:
            raise InputError("give only one of workers, scheduler and client; a cluster has its own workers")

    @property
    def cluster(self) -> Any:
        return self.scheduler if self.client is None else self.client

    def engine_choice(self, has_custom_estimator: bool = False) -> EngineChoice:
        if has_custom_estimator and self.engine not in ("auto", "tensorflow"):
            raise InputError(f"engine = {self.engine!r}: an estimator of your own runs on the tensorflow engine")
        engine = "tensorflow" if has_custom_estimator else self.engine
        return choose_engine(engine, self.device, self.memory_gb, remote=self.cluster is not None)

    def executor(self, choice: EngineChoice) -> Executor:
        if self.cluster is not None:
            return DaskExecutor(self.cluster, choice)
        return ThreadExecutor(local_crews(choice, self.workers))
