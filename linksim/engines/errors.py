"""The failure of one GPU, which a run may outlive."""

from linksim.errors import WorkerError


class GpuError(WorkerError):
    """A GPU or its driver has failed."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code  # the driver's name for it
