"""A stream of one GPU with its own memory. In each *turn* it runs some parts of one kind, all in the same launches."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from linksim.engines.cuda.arguments import SCREEN, Round
from linksim.engines.cuda.driver import THREADS_PER_GROUP, Buffer, Stream
from linksim.engines.cuda.gpu import Gpu
from linksim.engines.cuda.packing import ALIGNMENT, Packed
from linksim.engines.cuda.parts import COUNTS, SOFT_BITS, Landed, Part
from linksim.engines.errors import GpuError
from linksim.kernels.primitives.cuda_memory import MOST_PARTS

_SPACES = ("result", "shared", "private")  # in each, the parts lie one after another
_NO_GROUP = 2**31 - 1


class _Inputs:
    """The bytes that a turn uploads, gathered so that one copy takes them all."""

    def __init__(self, address: int) -> None:
        self._pieces: list[np.ndarray] = []
        self._end = address

    def place(self, piece: np.ndarray) -> int:
        """Add bytes whose length is aligned, and return the address that they will have."""
        self._pieces.append(piece)
        self._end += len(piece)
        return self._end - len(piece)

    def place_directory(self, threads: Sequence[int], words: list[np.ndarray]) -> tuple[np.ndarray, int]:
        """Add the directory that `cuda_compiler` describes. Return it as a parameter, and the threads to launch."""
        groups = list(accumulate((math.ceil(count / THREADS_PER_GROUP) for count in threads), initial=0))
        first_groups = np.full(MOST_PARTS, _NO_GROUP, np.int32)
        first_groups[: len(threads)] = groups[:-1]
        padding = np.zeros(-sum(map(len, words)) % (ALIGNMENT // 8), np.int64)
        address = self.place(np.concatenate([first_groups.view(np.int64), *words, padding]).view(np.uint8))
        return np.array([address], np.int64), groups[-1] * THREADS_PER_GROUP

    def image(self) -> np.ndarray:
        return np.concatenate(self._pieces)


class WorkQueue:
    """A stream of one GPU, with the buffers that its turns use. The device must be current in every call."""

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._inputs = Buffer()
        self._spaces = {space: Buffer() for space in _SPACES}
        self._downloads = Buffer(on_host=True)
        self._stream = Stream()

    def run(self, parts: Sequence[Part], most_bytes: int) -> list[Landed]:
        """Run one turn. To spare later turns an allocation, a buffer may grow beyond its need, up to `most_bytes`."""
        starts = {space: list(accumulate((_bytes_in(space, part) for part in parts), initial=0)) for space in _SPACES}
        wanted = _wanted_spaces(parts[0].kind.wanted)
        _grow(self._inputs, _input_bytes(parts), most_bytes)
        _grow(self._downloads, sum(starts[space][-1] for space in wanted), most_bytes)
        for space, buffer in self._spaces.items():
            _grow(buffer, starts[space][-1], most_bytes)
        downloaded = list(accumulate((starts[space][-1] for space in wanted), initial=0))
        try:
            self._launch(parts, starts)
            for space, start in zip(wanted, downloaded):
                self._stream.download(self._downloads.address + start, self._spaces[space], starts[space][-1])
        finally:
            seconds = self._stream.wait()
        image = self._downloads.host_bytes()[: downloaded[-1]].copy()
        landed = []
        for number, part in enumerate(parts):
            own = {space: image[start + starts[space][number] :] for space, start in zip(wanted, downloaded)}
            own = {space: rest[: _bytes_in(space, part)] for space, rest in own.items()}
            landed.append(Landed(own, seconds * part.private_bytes / starts["private"][-1]))
        return landed

    def release(self) -> None:
        for buffer in (self._inputs, *self._spaces.values(), self._downloads):
            buffer.release()

    def _launch(self, parts: Sequence[Part], starts: dict[str, list[int]]) -> None:
        kind, inputs = parts[0].kind, _Inputs(self._inputs.address)
        chain_words, screen_words = [], []
        for number, part in enumerate(parts):
            request = part.request
            own = {space: buffer.address + starts[space][number] for space, buffer in self._spaces.items()}
            batch_words = _words(part.batch, own, inputs)
            self._check(kind.family, request.memory, request.point, part.batch)
            memory_words = request.memory.parameter(own | {"table": self.gpu.tables.address(request.memory)})
            chain_words += [memory_words, _words(request.point, own, inputs), batch_words]
            if request.screen:
                _, scratch, screening = request.screen
                self._check(SCREEN, scratch, screening, part.batch)
                screen_words += [_words(scratch, own, inputs), _words(screening, own, inputs), batch_words]

        steps = []
        if screen_words:
            directory = inputs.place_directory([part.screened for part in parts if part.screened], screen_words)
            steps.append((self.gpu.kernels(SCREEN).functions["screen"], Round(), *directory))
        directory = inputs.place_directory([part.seats for part in parts], chain_words)
        functions = self.gpu.kernels(kind.family).functions
        steps += [(functions[name], this, *directory) for name, this in kind.launches]
        if kind.wanted == COUNTS:
            steps.append((functions["tally"], Round(), *directory))

        self._stream.start_clock()
        self._stream.upload(self._inputs, inputs.image())
        for space in ("result", "shared"):
            self._stream.clear(self._spaces[space], starts[space][-1])
        for function, this, address, threads in steps:
            self._stream.launch(function, threads, (address, np.array(this, np.int64)))

    def _check(self, family: str, *arguments: Packed) -> None:
        if [packed.signature for packed in arguments] != self.gpu.kernels(family).signatures:
            raise GpuError("the kernels were compiled for other types than this plan's")


def _words(packed: Packed, addresses: dict[str, int], inputs: _Inputs) -> np.ndarray:
    """Place an argument's tables among the inputs, and return its words."""
    return packed.parameter(addresses | {"table": inputs.place(packed.table_image())})


def _bytes_in(space: str, part: Part) -> int:
    return part.private_bytes if space == "private" else part.batch.size_bytes[space]


def _wanted_spaces(wanted: str) -> tuple[str, ...]:
    if wanted == COUNTS:
        return ("result",)
    return ("shared", "private") if wanted == SOFT_BITS else ("shared",)


def _input_bytes(parts: Sequence[Part]) -> int:
    """Bound the bytes of a turn's `_Inputs`, which has up to two directories."""
    total = 2 * (4 * MOST_PARTS + ALIGNMENT)
    for part in parts:
        request = part.request
        arguments: list[Packed] = [request.point, part.batch]
        if request.screen:
            arguments += [request.screen.scratch, request.screen.screening]
        total += sum(packed.size_bytes["table"] + packed.parameter_bytes for packed in arguments)
        total += request.memory.parameter_bytes + part.batch.parameter_bytes
    return total


def _grow(buffer: Buffer, size_bytes: int, most_bytes: int) -> None:
    if size_bytes > buffer.size_bytes:
        buffer.reserve(max(size_bytes, min(2 * buffer.size_bytes, most_bytes)))
