"""``mibci status``."""

import argparse

from mibci.console import print_table
from mibci.errors import listing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder")


def main(arguments: argparse.Namespace) -> int:
    from mibci.experiment.folder import RunFolder
    from mibci.experiment.overview import Status
    from mibci.experiment.study import find_runs

    runs = {run: Status.of(RunFolder(run.folder, run.info)) for run in find_runs(arguments.studies)}
    rows = [(run.folder.name, run.info["seed"], len(s.done), len(s.failed), len(s.missing)) for run, s in runs.items()]
    print_table(["run", "seed", "done", "failed", "missing"], rows)
    for run, status in runs.items():
        if status.failed or status.missing:
            print(f"\n{run.folder.name}")
            for name, reason in status.failed.items():
                print(f"  failed: {name}: {reason}")
            if status.missing:
                print(f"  missing: {listing((f'[{name}]' for name in status.missing), 6)}")
            if run.info["command"]:
                print(f"  to finish it: {run.info['command']}")
    return 0
