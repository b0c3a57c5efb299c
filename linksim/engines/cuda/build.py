"""Print the kernels' PTX as JSON. `programs` runs this in a process whose target is the GPU."""

import json

from linksim.config import make_settings
from linksim.engines.base import Trial
from linksim.engines.cuda.arguments import Round, make_batch, make_memory
from linksim.engines.cuda.entries import KERNELS
from linksim.engines.cuda.packing import Packed
from linksim.engines.cuda.programs import OLDEST_CAPABILITY, Programs
from linksim.kernels.arrangement import make_point
from linksim.kernels.primitives.cuda_compiler import compile_kernel
from linksim.plan import make_plan


def build() -> Programs:
    """Only the types of the arguments count, so one plan stands for all."""
    trial = Trial(make_plan(make_settings()), 0.0, (0, 0), 1)
    point = make_point(trial.plan, trial.noise_power, trial.tilt())
    examples = make_memory(trial.plan), point, make_batch(trial, 0), Round()
    architecture = "sm_{}{}".format(*OLDEST_CAPABILITY)
    ptx = {entry.__name__: compile_kernel(entry, entry.__name__, examples, architecture) for entry in KERNELS}
    return Programs(ptx, [Packed(example).signature for example in examples[:-1]])


if __name__ == "__main__":
    print(json.dumps(build()))
