"""Run the tutorials of docs/tutorials, each in an empty folder, and fail if one of their commands does.

Usage: python scripts/tutorials.py [--write] [NAME ...]

With --write, their output and figures are replaced by this run's. In a Markdown page:

- a ``bash`` block is run, and a ``text`` block straight after it holds its output;
- a block that starts with a comment such as ``# lab/net.py`` is saved as that file;
- ``<!-- run: COMMAND -->`` is run unseen, and may put a figure into the folder ``$FIGURES``, as by ``screenshot``;
- ``<!-- lines: REGEX -->`` before a ``bash`` block keeps only the part of its output that matches.

Other blocks, such as the ``sh`` blocks that need a GPU or a cluster, are only shown.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.live import LOOPBACK

FOLDER = Path(__file__).resolve().parents[1] / "docs/tutorials"
PATIENCE = 600
STEP = re.compile(
    r"<!-- run: (?P<hidden>.*?) -->"
    r"|(?:<!-- lines: (?P<lines>[^\n]*) -->\n)?^```bash\n(?P<shell>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"|^```\w+\n(?P<content># (?P<file>[\w/]+\.\w+)\n.*?)^```\n",
    re.S | re.M,
)
PREAMBLE = f"""set -euo pipefail
screenshot() {{ python {shlex.quote(str(Path(__file__).resolve().with_name("screenshot.py")))} "$@"; }}
"""


class TutorialError(Exception):
    """A tutorial does not work as it is written."""


def environment(scratch: Path, figures: Path) -> dict[str, str]:
    """W&B stays offline, and LSL on this machine."""
    (scratch / "lsl_api.cfg").write_text(LOOPBACK.format(session=uuid.uuid4().hex))
    return os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "FIGURES": str(figures),
        "COLUMNS": "100",
        "LSLAPICFG": str(scratch / "lsl_api.cfg"),
        "MIBCI_CACHE": str(scratch / "cache"),
        "PYTHONWARNINGS": "ignore:IProgress not found",  # tqdm's, in a notebook without widgets
        "WANDB_MODE": "offline",
        "WANDB_ERROR_REPORTING": "false",
    }


def shell(command: str, folder: Path, env: dict[str, str]) -> str:
    """What a command prints, with paths from ``folder``."""
    done = subprocess.run(
        ["bash", "-c", PREAMBLE + command],
        cwd=folder,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=PATIENCE,
    )
    if done.returncode:
        raise TutorialError(f"{command}\nended with status {done.returncode}:\n{done.stdout}")
    return re.sub(r" +$", "", done.stdout.replace(f"{folder}/", ""), flags=re.M)


def run_page(text: str, folder: Path, env: dict[str, str]) -> str:
    """The page, with the output of this run."""

    def run_step(step: re.Match[str]) -> str:
        if step["file"]:
            (folder / step["file"]).parent.mkdir(parents=True, exist_ok=True)
            (folder / step["file"]).write_text(step["content"], "utf-8")
            return step[0]
        output = shell(step["hidden"] or step["shell"], folder, env)
        if step["output"] is None:
            return step[0]
        shown = re.search(step["lines"] or r"\S.*", output, re.S | re.M)
        if not shown:
            raise TutorialError(f"{step['shell']}did not print what the page shows, but:\n{output}")
        return text[step.start() : step.start("output")] + shown[0].strip("\n") + "\n```\n"

    written = STEP.sub(run_step, text)
    for name in re.findall(r"\]\(figures/([^)]+)\)", text):
        if not Path(env["FIGURES"], name).exists():
            raise TutorialError(f"Nothing made the figure {name}.")
    return written


def run_notebook(text: str, folder: Path, env: dict[str, str]) -> str:
    """The notebook, with the output of this run."""
    (folder / "notebook.ipynb").write_text(text, "utf-8")
    options = "--ExecutePreprocessor.record_timing=false --ExecutePreprocessor.coalesce_streams=true"
    shell(f"python -m nbconvert --execute --inplace {options} notebook.ipynb", folder, env)
    return (folder / "notebook.ipynb").read_text("utf-8").replace(f"{folder}/", "")


def follow(path: Path, write: bool) -> bool:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        (folder := scratch / "work").mkdir()
        env = environment(scratch, FOLDER / "figures" if write else scratch)
        try:
            text = (run_notebook if path.suffix == ".ipynb" else run_page)(path.read_text("utf-8"), folder, env)
        except (TutorialError, subprocess.TimeoutExpired) as error:
            print(f"{path.name} FAILED: {error}", flush=True)
            return False
    if write:
        path.write_text(text, "utf-8", newline="\n")
    print(f"{path.name} ran in {time.monotonic() - began:.0f} s.", flush=True)
    return True


def main() -> int:
    tutorials = {path.stem: path for path in sorted(FOLDER.glob("*.*"))}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(tutorials)}; all by default")
    parser.add_argument("--write", action="store_true", help="replace their output and figures")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(tutorials):
        parser.error(f"there is no tutorial {', '.join(unknown)}")
    with ThreadPoolExecutor(1 if arguments.write else 2) as pool:
        passed = list(pool.map(lambda name: follow(tutorials[name], arguments.write), arguments.names or tutorials))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
