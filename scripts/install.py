"""Make the virtual environment .venv, and install mibci into it with the versions of constraints.txt.

Usage: python scripts/install.py [EXTRAS]     as in: python scripts/install.py online,tune

MIBCI_VENV names another folder. Any Python 3 can run this, and looks for one that mibci supports.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SUPPORTED = ("3.11", "3.12", "3.13", "3.14")


def is_supported(python: "list[str]") -> bool:
    if not shutil.which(python[0]):
        return False
    code = "import sys; print('%d.%d' % sys.version_info[:2])"
    return subprocess.run([*python, "-c", code], capture_output=True, text=True).stdout.strip() in SUPPORTED


def find_python() -> "list[str]":
    """The command of this Python, or else of another that is supported. ``py`` is Windows' launcher."""
    others = [python for version in SUPPORTED for python in ([f"python{version}"], ["py", f"-{version}"])]
    for python in [[sys.executable], *others]:
        if is_supported(python):
            return python
    sys.exit(
        f"mibci needs Python {SUPPORTED[0]} to {SUPPORTED[-1]}, and this is {sys.version.split()[0]}. Install one."
    )


def run(*command: object) -> None:
    """Run a command in the repository, and end with its exit status if it fails."""
    status = subprocess.call([str(word) for word in command], cwd=ROOT)
    if status:
        sys.exit(status)


def install(extras: str = "") -> Path:
    """Install mibci, put the environment's programs on PATH, and return its Python."""
    venv = ROOT / (os.environ.get("MIBCI_VENV") or ".venv")
    python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        run(*find_python(), "-m", "venv", venv)
    elif not is_supported([str(python)]):
        sys.exit(f"{venv} has a Python that mibci does not support. Delete that folder, and run this again.")
    os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
    pip = (python, "-m", "pip", "install", "--disable-pip-version-check", "--quiet")
    run(*pip, "--constraint", "constraints.txt", "--editable", f".[{extras}]" if extras else ".")
    return python


if __name__ == "__main__":
    install(",".join(sys.argv[1:]))
