"""How and where a campaign runs. Of all this, only the choice of tensorflow bears on the counts."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from linksim.arguments import fields_among, whole_number
from linksim.campaign.crews import local_crews
from linksim.campaign.executors import DaskExecutor, Executor
from linksim.campaign.local_executor import LocalExecutor
from linksim.engines.choice import EngineChoice, choose_engine
from linksim.errors import InputError
from linksim.options.declaration import defaults_of
from linksim.options.simulation import EngineOptions
from linksim.progress import Report, reporter
from linksim.progress import Status as Status

if TYPE_CHECKING:
    import distributed

_DEFAULTS = defaults_of(EngineOptions)


@dataclass(frozen=True)
class RunOptions:
    """The engine, the workers and the progress display of a run."""

    engine: str = _DEFAULTS["engine"]
    workers: int | None = None  # threads or processes here; by default one per core
    device: str = _DEFAULTS["device"]
    memory_gb: float | None = None
    scheduler: str | None = None  # the address of a Dask scheduler
    client: "distributed.Client | distributed.SpecCluster | None" = None  # in its place
    progress: Report | None = None

    @classmethod
    def of(cls, options: EngineOptions) -> "RunOptions":
        """Pick the run's options out of all those that a function was given."""
        given = fields_among(cls, options) | {"progress": reporter(options.get("progress"))}
        return cls(**given)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("workers", self.workers, 1, 4096))
        if sum(option is not None for option in (self.workers, self.scheduler, self.client)) > 1:
            raise InputError("give only one of workers, scheduler and client; a cluster has its own workers")

    @property
    def cluster(self) -> "str | distributed.Client | distributed.SpecCluster | None":
        return self.scheduler if self.client is None else self.client

    def without_unasked_gpus(self) -> "RunOptions":
        """Leave this machine's GPUs alone, and so spare their check, unless the user has asked for them."""
        is_left_to_us = self.engine == "auto" and self.device == "auto" and self.cluster is None
        return replace(self, device="cpu") if is_left_to_us else self

    def engine_choice(self, has_custom_estimator: bool = False) -> EngineChoice:
        """Choose the engine. A user's own estimator needs tensorflow."""
        if has_custom_estimator and self.engine not in ("auto", "tensorflow"):
            raise InputError(f"engine = {self.engine!r}: an estimator of your own runs on the tensorflow engine")
        engine = "tensorflow" if has_custom_estimator else self.engine
        return choose_engine(engine, self.device, self.memory_gb, remote=self.cluster is not None)

    def executor(self, choice: EngineChoice) -> Executor:
        if self.cluster is not None:
            return DaskExecutor(self.cluster, choice)
        return LocalExecutor(local_crews(choice, self.workers))
