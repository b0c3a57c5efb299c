"""Run a command with a stand-in for NVIDIA's driver library, which executes PTX on the processor."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from toolchain import HERE, built_driver

app = typer.Typer(add_completion=False, rich_markup_mode=None)


def shared_file() -> str:
    """Make an empty file that lasts as long as the command, which takes this process's place, and return its path."""
    descriptor = os.memfd_create("emulated-gpu-timelines", flags=0)
    return f"/proc/{os.getpid()}/fd/{descriptor}"


@app.command(context_settings={"allow_interspersed_args": False})
def main(
    command: Annotated[list[str], typer.Argument(metavar="COMMAND...")],
    devices: Annotated[int, typer.Option(min=0, max=8, help="CUDA_VISIBLE_DEVICES chooses among them.")] = 2,
    modelled: Annotated[
        bool, typer.Option("--modelled", help="Show A100s, whose launches take a modelled time and do no work.")
    ] = False,
    memory_mb: Annotated[
        int | None, typer.Option(min=1, help="Of each device. The default is 1024, or 40960 if it is modelled.")
    ] = None,
    out_of_memory_above_kb: Annotated[
        int | None, typer.Option(min=0, help="Refuse larger allocations, though the memory shows as free.")
    ] = None,
    lose_device_after: Annotated[
        int | None, typer.Option(min=0, help="The last device fails for good after this many launches.")
    ] = None,
    faulty_device: Annotated[int | None, typer.Option(help="This device rounds multiply-adds twice.")] = None,
    init_status: Annotated[int, typer.Option(min=0, help="cuInit returns this status. 100 means no device.")] = 0,
    driver_version: Annotated[int, typer.Option(help="As 1000 x major + 10 x minor.")] = 12040,
    capability: Annotated[int, typer.Option(help="As 10 x major + minor.")] = 80,
    log: Annotated[Path | None, typer.Option(help="Append a line of JSON for each launch and copy.")] = None,
) -> None:
    """Run COMMAND against a strict stand-in for the NVIDIA driver, which executes PTX on the processor."""
    if modelled and (lose_device_after, faulty_device, log) != (None, None, None):
        raise typer.BadParameter("--modelled does no work, so it has no --lose-device-after, --faulty-device or --log")
    if memory_mb is None:
        memory_mb = 40960 if modelled else 1024
    folder = built_driver(modelled).parent
    settings = {
        "DEVICES": devices,
        "MEMORY_MB": memory_mb,
        "OUT_OF_MEMORY_ABOVE_KB": out_of_memory_above_kb,
        "LOSE_DEVICE_AFTER": lose_device_after,
        "FAULTY_DEVICE": faulty_device,
        "INIT_STATUS": init_status,
        "DRIVER_VERSION": driver_version,
        "CAPABILITY": capability,
        "LOG": log and log.absolute(),
        "CACHE": folder,
        "PYTHON": sys.executable,
        "TRANSLATOR": HERE / "translate.py",
    }
    if modelled:
        settings |= {"MULTIPROCESSORS": 108, "TIMELINES": shared_file()}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("EMULATED_GPU_")}
    environment |= {f"EMULATED_GPU_{name}": str(value) for name, value in settings.items() if value is not None}
    environment["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")]))
    try:
        os.execvpe(command[0], command, environment)
    except OSError as error:
        raise typer.BadParameter(f"{command[0]}: {error.strerror}") from None


app(prog_name="scripts/emulate-gpu")
