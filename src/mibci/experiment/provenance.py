"""What a run was made with."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from mibci.parallel import usable_cores
from mibci.version import __version__

PACKAGES = ("torch", "braindecode", "lightning", "scikit-learn", "pyriemann", "mne", "numpy", "scipy", "hydra-core")


@cache
def versions() -> dict[str, str]:
    found = {"mibci": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def hardware(accelerator: str) -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    found = {"system": platform.system(), "processor": processor, "cores": usable_cores(), "accelerator": accelerator}
    if accelerator != "cpu":
        import torch

        found["gpus"] = [torch.cuda.get_device_name(index) for index in range(torch.cuda.device_count())]
    return found
