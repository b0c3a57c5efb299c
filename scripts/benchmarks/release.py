"""The cpu engine against that of an earlier commit. Each runs in a process of its own, and they take turns."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, best_rates, ratio

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "d34bed2"
_SELECTIVE = {"profile": "ntn-tdla100", "estimator": "lmmse"}
_MODE_B = {"profile": "ntn-tdla100", "ce_mode": "B", "repetitions": 256}
CASES = {  # settings, the SNR of about 10 % BLER, blocks in a turn, target
    "the paper's link, 504 bits x 12": ({}, -2.6, 8192, 1.0),
    "ntn-tdla100, lmmse, 504 bits x 12": (_SELECTIVE, -2.6, 4096, 1.5),
    "ntn-tdla100, average, mode B x 256": (_MODE_B, -17.0, 512, 2.0),
    "ntn-tdla100, lmmse, mode B x 256": (_MODE_B | _SELECTIVE, -17.0, 512, 2.0),
    "16QAM, 504 bits x 8": ({"modulation": "16qam", "repetitions": 8}, 0.8, 4096, None),
}
_SERVER = """
import json, sys, linksim
from linksim.engines import EngineChoice, Trial, open_engine
from linksim.plan import make_plan
for line in sys.stdin:
    keys, snr_db, blocks = json.loads(line)
    trial = Trial(make_plan(linksim.make_settings(**keys)), snr_db, (1, 2), blocks)
    print(open_engine(EngineChoice("cpu")).run(trial).blocks, flush=True)
"""


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """Yield a folder with the package as it was at this commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "linksim"], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def against(commit: str) -> list[Row]:
    with checked_out(commit) as folder, _server(ROOT) as ours, _server(folder) as theirs:
        rows = []
        for name, (*request, target) in CASES.items():
            rates = best_rates({side: partial(_ask, side, request) for side in (ours, theirs)}, rounds=25)
            rows.append(ratio(f"cpu / {commit}, {name}", rates[ours], rates[theirs], target))
        return rows


@contextmanager
def _server(source: Path) -> Iterator[subprocess.Popen[str]]:
    environment = os.environ | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _SERVER], cwd=source, env=environment, **pipes) as process:
        yield process


def _ask(server: subprocess.Popen[str], request: list[object]) -> int:
    print(json.dumps(request), file=server.stdin, flush=True)
    return int(server.stdout.readline())
