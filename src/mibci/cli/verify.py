"""``mibci verify``."""

import argparse
from pathlib import Path

EXAMPLES = """examples:
  mibci verify study.zip rerun
  mibci verify study.zip rerun --tolerance 0.05    # for networks that were trained on other hardware

It exits with 0 if every packed run was repeated, and with 1 if any is missing or differs.
It runs none of the pack's code.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("pack", metavar="PACK", help="a file that mibci pack wrote, or its unpacked folder")
    parser.add_argument("studies", nargs="+", metavar="OUT", help="the study folder of the rerun")
    parser.add_argument(
        "--tolerance", type=float, metavar="P", help="by how much a probability may differ (default: 1e-6)"
    )


def main(arguments: argparse.Namespace) -> int:
    """Print how each packed run compares with its rerun."""
    from mibci.analysis.comparison.summary import run_scores
    from mibci.console import print_table
    from mibci.errors import check_number
    from mibci.experiment.pack.checking import TOLERANCE, check_rerun, packed_runs
    from mibci.results.run import find_runs
    from mibci.wording import UNDEFINED, count, number, one_line, simulated_marked

    tolerance = TOLERANCE if arguments.tolerance is None else check_number("--tolerance", arguments.tolerance, 0, 1)
    rows, remarks = [], dict[str, list[str]]()
    with packed_runs(Path(arguments.pack).expanduser()) as packed:
        found = check_rerun(packed, find_runs(arguments.studies), tolerance)
        for one in found:
            name = one_line(simulated_marked(one.packed.folder.name, one.packed.info["simulated"]))
            result = (
                "missing" if not one.rerun else "differs" if one.faults else "close" if one.largest else "identical"
            )
            scores = [number(run_scores(run)["accuracy"]) if run else UNDEFINED for run in (one.packed, one.rerun)]
            changes = (
                [f"{one.n_changed:,} of {one.n_trials:,}", f"{one.largest:.2g}"] if one.n_trials else [UNDEFINED] * 2
            )
            rows.append([name, result, *scores, *changes])
            for remark in (*one.faults, *one.notes):
                remarks.setdefault(remark, []).append(name)
    print_table(["run", "result", "accuracy", "in the rerun", "classes changed", "largest change in p"], rows)
    for remark, names in remarks.items():
        print(one_line(f"{'Every run' if len(names) == len(found) > 1 else ', '.join(names)}: {remark}"))
    n_repeated = sum(not one.faults for one in found)
    print(f"{n_repeated} of {count(len(found), 'run')} gave the pack's predictions, to within {tolerance:g}.")
    return 0 if n_repeated == len(found) else 1
