"""Crews: groups of workers that are alike, such as a machine's cores or the queues of one GPU."""

from dataclasses import replace
from typing import NamedTuple

from linksim.engines.choice import EngineChoice, default_workers, require_gpus
from linksim.engines.cuda.limits import POINTS_PER_GPU, QUEUES_PER_GPU
from linksim.engines.cuda.survey import survey

_CLUSTER_THREADS_PER_GPU = 8


class Crew(NamedTuple):
    """A group of workers that run the same engine on the same kind of device."""

    engine: EngineChoice
    workers: int
    capacity: int  # how many tasks to keep submitted, so that no worker waits for the next
    address: str = ""  # the address of its Dask worker, or the name of its process
    errand_engine: EngineChoice | None = None  # with which it follows whole jobs, if it is a process of its own
    takes_tasks: bool = True
    is_local: bool = False  # whether it is a worker process of this machine

    @property
    def is_gpu(self) -> bool:
        return self.engine.name == "cuda"

    @property
    def side_by_side(self) -> int:
        """How many of its tasks each run at full speed. A GPU's other workers only wait for its queues."""
        return min(self.workers, QUEUES_PER_GPU) if self.is_gpu else self.workers

    @property
    def appetite(self) -> tuple[bool, bool, bool]:
        """If there is no work for this crew, there is none for another of the same appetite."""
        return self.is_gpu, self.takes_tasks, self.errand_engine is None

    def is_like(self, other: "Crew") -> bool:
        """Tell whether the two can be expected to be about equally fast."""
        return (self.is_gpu and other.is_gpu) or (self.is_local and other.is_local)


def local_crews(choice: EngineChoice, workers: int | None = None) -> list[Crew]:
    """Divide this machine into crews, with the GPUs first.

    `workers` counts the threads on the cores or, if the cores are not used, on each GPU.
    """
    if choice.name != "cuda":
        threads = workers or default_workers(choice)
        return [Crew(choice, threads, threads + 1)]
    if choice.device == "gpu":
        return _gpu_crews(choice, min(workers or POINTS_PER_GPU, POINTS_PER_GPU))
    return _gpu_crews(choice, POINTS_PER_GPU) + local_crews(EngineChoice("cpu"), workers)


def cluster_crews(choice: EngineChoice, threads: int, address: str) -> tuple[list[Crew], tuple[str, ...]]:
    """Divide a Dask worker's threads into crews, and say what is wrong with its GPUs.

    This runs on that worker.
    """
    if choice.name in ("cpu", "tensorflow"):
        errand_engine = choice if choice.name == "cpu" else None
        return [Crew(choice, threads, 2 * threads, address, errand_engine)], ()
    found = survey()
    if (choice.device == "gpu" and not found.usable) or (choice.name == "cuda" and found.problems):
        require_gpus()
    threads_per_gpu = max(1, threads // max(1, len(found.usable)))
    queues = min(_CLUSTER_THREADS_PER_GPU, threads_per_gpu)
    crews = _gpu_crews(replace(choice, name="cuda"), queues)
    cores = threads - queues * len(crews)
    if choice.device != "gpu" and cores > 0:
        # A GPU's task must not wait behind one for the cores, so then none waits at all.
        crews.append(Crew(EngineChoice("cpu"), cores, cores if crews else 2 * cores))
    problems = [f"{problem}; going on without it" for problem in found.problems]
    if found.no_device:
        problems.append(found.no_device)
    elif choice.name == "cuda" and not found.usable:
        problems.append("it has no GPU, so its cores work")
    return [crew._replace(address=address, errand_engine=crew.engine) for crew in crews], tuple(problems)


def processors(crews: list[Crew]) -> int:
    """Count the GPUs and the cores together."""
    return sum(1 if crew.engine.name == "cuda" else crew.workers for crew in crews)


def describe(crews: list[Crew]) -> str:
    """Say how many GPUs and cores the crews have."""
    gpus = sum(crew.engine.name == "cuda" for crew in crews)
    others = processors(crews) - gpus
    return f"{gpus} GPU(s) and {others} core(s)" if gpus else f"{others} worker(s)"


def gpu_crew(choice: EngineChoice, points: int = POINTS_PER_GPU) -> Crew:
    """Make the crew of one GPU, which has a worker for each point in flight."""
    return Crew(choice, points, points)


def _gpu_crews(choice: EngineChoice, points: int) -> list[Crew]:
    return [gpu_crew(replace(choice, device="gpu", gpu=gpu), points) for gpu in range(len(survey().usable))]
