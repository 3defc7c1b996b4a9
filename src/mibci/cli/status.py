"""``mibci status``."""

import argparse
import shlex

from mibci.console import print_table, shell_command
from mibci.errors import listing


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder")


def main(arguments: argparse.Namespace) -> int:
    """Print each run's done, failed and missing folds."""
    from mibci.results.run import find_runs

    runs = {run: run.status() for run in find_runs(arguments.studies)}
    rows = [(run.folder.name, run.info["seed"], len(s.done), len(s.failed), len(s.missing)) for run, s in runs.items()]
    labels = {
        "tags": [", ".join(run.info.get("tags", ())) for run in runs],
        "notes": [" ".join((run.info.get("user_notes") or "").split()) for run in runs],
    }
    labels = {name: column for name, column in labels.items() if any(column)}
    labelled = [(*row, *cells) for row, *cells in zip(rows, *labels.values(), strict=True)]
    print_table(["run", "seed", "done", "failed", "missing", *labels], labelled)
    for run, status in runs.items():
        if status.failed or status.missing:
            print(f"\n{run.folder.name}")
            for name, reason in status.failed.items():
                print(f"  failed: {name}: {reason}")
            if status.missing:
                print(f"  missing: {listing((f'[{name}]' for name in status.missing), 6)}")
            if run.info["command"]:
                print(f"  to finish it: {shell_command(shlex.split(run.info['command']))}")
    return 0
