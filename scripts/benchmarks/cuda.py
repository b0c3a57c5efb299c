"""The GPU kernels: what ptxas makes of them, what they do under the stand-in driver, and their rate on a real GPU."""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from importlib import metadata
from pathlib import Path

from benchmarks.timing import Row, best_rates, ratio

import linksim
from linksim.engines import EngineChoice, open_engine
from linksim.engines.cuda.arguments import FAMILIES
from linksim.engines.cuda.programs import load_programs
from linksim.engines.cuda.survey import QUEUES_PER_GPU, survey
from linksim.plan import make_plan

ARCHITECTURES = ("sm_75", "sm_80", "sm_89", "sm_90")
SNR_DB = -2.6  # 10 % BLER for the default link, 504 bits x 12
_WARP = 32
_A100_BYTES_PER_S = 1.555e12
_BATCHES, _BATCH_BLOCKS = 4, 1024
_SOME_BATCHES = f"""
import os, linksim
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.plan import make_plan
engine = open_engine(EngineChoice("cuda"))
os.truncate(os.environ["EMULATED_GPU_LOG"], 0)  # the self-check's
print(engine.run(Trial(make_plan(linksim.make_settings()), {SNR_DB}, (1, 2), {_BATCHES * _BATCH_BLOCKS})).bler)
"""


def inspect_kernels() -> Row:
    assembled = [_assemble(name, ptx, each) for name, ptx in load_programs().ptx.items() for each in ARCHITECTURES]
    bler, work = _emulate()
    bytes_per_block = sum(row["bytes_per_block"] for row in work)
    return {
        "bler": bler,
        "launches_per_batch": sum(row["launches_per_batch"] for row in work),
        "bytes_per_block": bytes_per_block,
        "spill_bytes": sum(row["spill_bytes"] for row in assembled),
        "estimated_a100_bound_blocks_per_s": round(_A100_BYTES_PER_S / bytes_per_block),
        "kernels": assembled,
        "other_kernels": [
            {"family": family} | _assemble(name, ptx, "sm_80")
            for family in FAMILIES[1:]
            for name, ptx in load_programs(family).ptx.items()
        ],
        "work": work,
        "gpu_rates": _gpu_rates(),
    }


def _tool(name: str) -> Path:
    package = "nvidia-cuda-nvcc" if name == "ptxas" else f"nvidia-cuda-{name}"
    return next(path for path in metadata.files(package) if path.name == name).locate()


def _assemble(name: str, ptx: str, architecture: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
        source.write_text(ptx)
        command = [_tool("ptxas"), "--verbose", "--warning-as-error", f"-arch={architecture}", source, "-o", binary]
        report = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
        sass = subprocess.check_output([_tool("nvdisasm"), "--print-code", binary], text=True)
    return {
        "kernel": name,
        "architecture": architecture,
        "registers": int(re.search(r"Used (\d+) registers", report)[1]),
        "spill_bytes": sum(map(int, re.findall(r"(\d+) bytes (?:spill|stack)", report))),
        "sass_instructions": len(re.findall(r"^\s+/\*[0-9a-f]{4,}\*/\s+(?!NOP)", sass, re.MULTILINE)),
    }


def _emulate() -> tuple[float, list[Row]]:
    """Every byte that a thread loads or stores counts. One load of a table serves all the threads of a warp."""
    with tempfile.NamedTemporaryFile("r") as log:
        emulator = [sys.executable, Path(__file__).parents[1] / "gpu_emulator", "--devices=1", "--log", log.name]
        bler = float(subprocess.check_output([*emulator, sys.executable, "-c", _SOME_BATCHES]))
        totals: dict[str, Counter[str]] = {}
        for entry in map(json.loads, log):
            moved = entry["read_bytes"] + entry["written_bytes"] + entry["cached_bytes"] / _WARP
            totals.setdefault(entry["work"], Counter()).update(times=1, moved=moved, executed=entry["instructions"])
    blocks, batches = _BATCHES * _BATCH_BLOCKS, totals["start"]["times"]
    return bler, [
        {
            "work": name,
            "launches_per_batch": 0 if name in ("upload", "download") else total["times"] // batches,
            "bytes_per_block": round(total["moved"] / blocks),
            "ptx_instructions_per_block": round(total["executed"] / blocks),
        }
        for name, total in totals.items()
    ]


def _gpu_rates() -> list[Row]:
    """The rates of whole sweeps of one point. There are none without a GPU."""
    gpus = survey().usable
    if not gpus:
        return []
    filling = open_engine(EngineChoice("cuda")).natural_blocks(make_plan(linksim.make_settings()))
    blocks = 16 * filling * QUEUES_PER_GPU * len(gpus)
    config = {"link": {"tbs": 504, "repetitions": 12}, "sweep": {"snr_db": SNR_DB, "min_errors": 10**12}}

    def sweep(**options: str) -> int:
        return linksim.sweep(config, overrides=[f"sweep.max_blocks={blocks}"], **options).rows()[0]["blocks"]

    rivals = {"gpus": partial(sweep, engine="cuda", device="gpu"), "cores": partial(sweep, engine="cpu")}
    rates = best_rates(rivals, rounds=3)
    return [ratio(f"{', '.join(gpu.label for gpu in gpus)} / all cores", rates["gpus"], rates["cores"], None)]
