"""The options of the functions that run an engine."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from typing_extensions import TypedDict

from linksim.options.curves import DEFAULT_TARGET_BLER
from linksim.options.declaration import Option
from linksim.progress import Report

DEFAULT_FOLDER = "reproduction"
DEFAULT_SEED = 1
DEFAULT_PRECISION_DB = 0.1
DEFAULT_MAX_BLOCKS = 10**9

Seed = Annotated[int, Option("The seed of the random numbers.", default=DEFAULT_SEED)]
Overrides = Annotated[
    Iterable[str],
    Option("Changes to config keys, as in link.tbs=504.", default=(), flag="--set", form="SECTION.KEY=VALUE"),
]


class SeedOption(TypedDict, total=False):
    """The simulation."""

    seed: Seed


class EngineOptions(TypedDict, total=False):
    """Where it runs."""

    engine: Annotated[
        Literal["auto", "cpu", "cuda", "tensorflow"],
        Option("The engine that simulates. auto takes cuda if a GPU is usable.", default="auto"),
    ]
    workers: Annotated[int | None, Option("How many workers run on the cores. By default one per core.")]
    device: Annotated[
        Literal["auto", "cpu", "gpu"],
        Option("The hardware to use. cpu uses no GPUs, and gpu no cores.", default="auto"),
    ]
    memory_gb: Annotated[float | None, Option("The most memory to use on each GPU, or in a tensorflow batch.", "GB")]
    scheduler: Annotated[str | None, Option("Run on the Dask cluster at this address.", form="ADDRESS")]
    client: Annotated[object, Option("Run on this dask.distributed client or cluster.", is_python_only=True)]
    progress: Annotated[
        Report | bool | None,
        Option(
            "True to show progress, False for none, or a function that takes each `Status`. By default it shows in a "
            "notebook.",
            is_python_only=True,
        ),
    ]


class OverrideOptions(EngineOptions, total=False):
    """The simulation."""

    overrides: Overrides


class SweepOptions(OverrideOptions, total=False):
    """The simulation."""

    fast: Annotated[
        bool | None,
        Option(
            "Decode only the blocks in doubt, for the same precision far sooner. It is the default except in `sweep`, "
            "and --set sweep.method=plain turns it off."
        ),
    ]


class ThresholdOptions(SweepOptions, total=False):
    """The search (a result file as the config supplies its own)."""

    target_bler: Annotated[
        float | None, Option(f"The BLER to reach, as 0.1 or 10%. By default {DEFAULT_TARGET_BLER}.", form="FRACTION")
    ]
    precision_db: Annotated[
        float | None, Option(f"Half the width of the 95 % interval. By default {DEFAULT_PRECISION_DB}.", "dB")
    ]
    max_blocks: Annotated[int | None, Option(f"The most blocks for one curve. By default {DEFAULT_MAX_BLOCKS:,}.")]


class ValidateOptions(SeedOption, OverrideOptions, total=False):
    """The requirements."""

    match: Annotated[str, Option("Run only the rows with this text, such as 8.2.7, A16-5 or 36.181.", default="")]
    precision_db: Annotated[float, Option("Half the width of the 95 % interval.", "dB", default=DEFAULT_PRECISION_DB)]
    report: Annotated[
        str | Path | None, Option("Write the table, a summary and a figure into this folder.", form="FOLDER")
    ]


class ReproduceOptions(SeedOption, EngineOptions, total=False):
    pass
