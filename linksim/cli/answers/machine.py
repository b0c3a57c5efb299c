"""The printed answer of `info`."""

from linksim.cli.page import Page
from linksim.cli.words import counted, listed
from linksim.records.studies import Machine


def show_machine(page: Page, machine: Machine) -> None:
    """Print what a simulation would run on here. With --verbose, list the libraries' versions too."""
    versions = machine["versions"]
    gpus = counted(len(machine["gpus"]), "GPU") if machine["gpus"] else "no GPU"
    page.answer(
        f"linksim {versions['linksim']} simulates with the {machine['default_engine']} engine here. This machine has "
        f"{counted(machine['cores'], 'core')} and {gpus}."
    )
    page.facts(
        {
            "Processor": f"{machine['processor']}, {machine['simd_bits']}-bit SIMD",
            "GPUs": listed(*machine["gpus"]),
            "CUDA driver": machine["cuda_driver"] or "",
            "Versions": f"model {machine['model_version']}, result files {machine['format_version']}",
            "Bundled studies": listed(*machine["bundled_configs"]),
        }
    )
    page.text(*(f"{line[0].upper()}{line[1:]}." for line in machine["gpu_check"]))
    if page.verbose:
        page.facts({name: version or "not installed" for name, version in versions.items() if name != "linksim"})
