"""Speed as ratios in one run. docs/evidence/performance.md gives the method and the current figures."""

import logging
import os
from pathlib import Path
from typing import Annotated

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer
from benchmarks import commands, cuda, fast_method, feeding, intervals, release, sampling, speed, xla_programs
from benchmarks.timing import one_core

import linksim.engines.tensorflow  # noqa: F401 (quietens TensorFlow before anything loads it)
from linksim.cli.display import show
from linksim.engines import choose_engine
from linksim.engines.choice import available_cores
from linksim.errors import InputError
from linksim.kernels.simd_width import VECTOR_BITS

PARTS = (
    "chains",
    "npdsch",
    "decoders",
    "repetitions",
    "corrections",
    "workers",
    "bookkeeping",
    "release",
    "cuda",
    "gpu",
    "xla",
    "sampling",
    "intervals",
    "feeding",
    "threshold",
    "importance",
    "startup",
    "memory",
)
DEFAULT_PARTS = PARTS[:6]


def main(
    parts: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(PARTS)}; by default the first six.")] = None,
    aff3ct: Annotated[Path | None, typer.Option(help="An AFF3CT 3 program built for 16 bits, to time too.")] = None,
    commit: Annotated[str, typer.Option(help="What `release` compares with.")] = release.FIRST_RELEASE,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    logging.getLogger("linksim").setLevel(logging.ERROR)
    chosen = parts or DEFAULT_PARTS
    unknown = set(chosen) - set(PARTS)
    if unknown:
        raise typer.BadParameter(f"{', '.join(unknown)}: choose from {', '.join(PARTS)}")
    ratios = []
    if "gpu" in chosen:
        try:
            choose_engine("tensorflow", "gpu")
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        ratios += speed.chains("gpu")
    with one_core():
        ratios += speed.chains() if "chains" in chosen else []
        if "npdsch" in chosen:
            from benchmarks import stock_npdsch  # it loads Sionna

            ratios += stock_npdsch.chains()
        ratios += speed.decoders(aff3ct) if "decoders" in chosen else []
        ratios += speed.repetitions() if "repetitions" in chosen else []
        ratios += speed.corrections() if "corrections" in chosen else []
        ratios += release.against(commit) if "release" in chosen else []
    ratios += speed.workers() if "workers" in chosen else []
    ratios += speed.bookkeeping() if "bookkeeping" in chosen else []
    extras = {
        "xla": xla_programs.inspect_programs,
        "sampling": fast_method.gains,
        "intervals": intervals.coverage,
        "threshold": sampling.threshold_search,
        "importance": sampling.importance_sampling,
        "startup": commands.startup,
        "memory": commands.memory,
    }
    tables = {"ratios": ratios} | {name: run() for name, run in extras.items() if name in chosen}
    tables |= cuda.inspect_kernels() if "cuda" in chosen else {}
    tables |= feeding.feeding() if "feeding" in chosen else {}
    show(
        {"cores": available_cores(), "simd_bits": VECTOR_BITS}
        | {name: rows for name, rows in tables.items() if rows != []},
        as_json,
    )


typer.run(main)
