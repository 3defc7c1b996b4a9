"""What a run was made with."""

import platform
import subprocess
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
    """This machine, with its ``gpus`` unless the ``accelerator`` is the CPU."""
    found: dict[str, Any] = {"system": platform.system(), "processor": _processor(), "cores": usable_cores()}
    found["accelerator"] = accelerator
    if accelerator != "cpu":
        import torch

        found["gpus"] = [torch.cuda.get_device_name(index) for index in range(torch.cuda.device_count())]
        found["gpus"] += ["its integrated GPU (MPS)"] if torch.backends.mps.is_available() else []
    return found


@cache
def _processor() -> str:
    with suppress(OSError, StopIteration, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.run(command, capture_output=True, text=True, check=True, timeout=20).stdout.strip()
        lines = Path("/proc/cpuinfo").read_text("utf-8").splitlines()
        return next(line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def git_state(folder: Path) -> dict[str, Any] | None:
    """The commit of the repository that holds a folder, and whether the folder differs from it."""
    if not any((parent / ".git").exists() for parent in (folder, *folder.parents)):
        return None

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(folder), *words]
        done = subprocess.run(command, capture_output=True, check=True, timeout=20)
        return done.stdout.decode(errors="replace").strip()

    try:
        changes = git("status", "--porcelain", "--", "*.py", "*.yaml")
        return {"commit": git("rev-parse", "HEAD"), "uncommitted_changes": bool(changes)}
    except (OSError, subprocess.SubprocessError):
        return None
