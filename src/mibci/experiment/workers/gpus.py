"""Which GPUs a job may use, and how many of its folds each can hold at a time."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from mibci.experiment.job import Job
from mibci.parallel import Seat

# Processes take turns on a GPU, so beyond a few, more only wait. ``workers`` may ask for more.
MOST_PER_GPU = 8
# What a process holds on a GPU besides its tensors: CUDA's context and kernels.
CONTEXT_BYTES = 0.75e9
# A fold is given this many times the memory that the first one took.
HEADROOM = 1.5
# CUDA's libraries have their own words for it. The last is that of a GPU which admits one process.
_NO_ROOM = re.compile("out of memory|ALLOC_FAILED|CU(FFT|DNN_STATUS)_INTERNAL_ERROR|busy or unavailable", re.IGNORECASE)


def gpus_for(job: Job) -> list[int]:
    """The CUDA devices that the job may train on: the one that ``trainer.devices`` names, or else all."""
    trainer = {**job.config["trainer"], **job.objects.get("trainer", {})}
    if trainer.get("accelerator") not in ("gpu", "cuda", "auto") or not job.trains:
        return []
    import torch

    if not torch.cuda.is_available():
        return []
    if "devices" not in trainer:
        return list(range(torch.cuda.device_count()))
    devices = trainer["devices"]
    if isinstance(devices, str) and "," in devices:
        devices = devices.replace(",", " ").split()
    return [int(devices[0])] if isinstance(devices, list | tuple) else [0]  # To Lightning, a bare number is a count.


def visible_name(device: int) -> str:
    """The value of ``CUDA_VISIBLE_DEVICES`` that shows a process only this one of our devices."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    return visible.split(",")[device].strip() if visible else str(device)


class Memory(NamedTuple):
    """In bytes, the ``peak`` of a fold's tensors, and the ``room`` that its GPU has for them and for other folds."""

    peak: int
    room: int


class Gauge:
    """The memory of a worker's GPU, which is the only one that it sees."""

    def read(self) -> Memory:
        import torch

        return Memory(torch.cuda.max_memory_reserved(), torch.cuda.mem_get_info()[0] + torch.cuda.memory_reserved())

    def release(self) -> None:
        """Give back what a finished fold took, which torch would keep for this process."""
        import torch

        torch.cuda.empty_cache()
        torch.cuda.reset_peak_memory_stats()


class Seating:
    """The seats on a job's GPUs. Each has one until its first fold has shown how much memory a fold takes.

    Parameters
    ----------
    gpus : sequence of str
    most : int
        The most seats in all.
    most_each : int
        The most on one GPU.
    """

    def __init__(self, gpus: Sequence[str], most: int, most_each: int) -> None:
        self._most = most
        self._limits = dict.fromkeys(gpus, min(most, most_each))
        self._measured: set[str | None] = set()

    def seats(self) -> list[Seat]:
        """Those that may be taken now, dealt over the GPUs in turn."""
        counts = {gpu: limit if gpu in self._measured else 1 for gpu, limit in self._limits.items()}
        seats = [Seat(number, gpu) for number in range(max(counts.values())) for gpu in counts if number < counts[gpu]]
        return seats[: self._most]

    def measure(self, gpu: str, memory: Memory) -> None:
        """Take note of a fold's memory. Only the first on a GPU counts, as it alone had the GPU to itself."""
        if gpu not in self._measured and gpu in self._limits:
            self._measured.add(gpu)
            tensors = HEADROOM * memory.peak
            further = max(memory.room - tensors, 0) // (tensors + CONTEXT_BYTES)
            self._limits[gpu] = min(self._limits[gpu], 1 + int(further))

    @property
    def can_shrink(self) -> bool:
        return sum(self._limits.values()) > 1

    def shrink(self, gpu: str) -> None:
        """Halve the seats of a GPU that ran out of memory. Its last goes too, if another GPU remains."""
        if gpu in self._limits and self.can_shrink:
            taken = sum(seat.gpu == gpu for seat in self.seats())
            if self._limits[gpu] > 1:
                self._limits[gpu] = max(taken // 2, 1)
            else:
                del self._limits[gpu]


def lacked_room(reason: str) -> bool:
    """Whether a fold that failed for this reason might succeed with more of a GPU to itself."""
    return bool(_NO_ROOM.search(reason))
