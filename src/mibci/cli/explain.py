"""``mibci explain``."""

import argparse
import shlex
import shutil
import sys
import textwrap
from typing import Any

from mibci.cli.options.jobs import add_job_arguments
from mibci.cli.options.studies import read_jobs
from mibci.console import print_table, say, warn
from mibci.errors import check_integer

EXAMPLES = """examples:
  mibci explain OUT
  mibci explain OUT model=eegnet protocol=cross_subject --folds 8
  mibci explain OUT data.root=MOVED
  mibci explain data=physionet data.root=DIR model=csp_lda out=OUT

Give a stored study, or a run's overrides. A run that is not stored yet is done first.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_job_arguments(parser)
    parser.add_argument(
        "--folds", metavar="N", help="how many folds to refit, or all; by default fewer for a costly model"
    )


def main(arguments: argparse.Namespace) -> int:
    """Explain the runs, and write and print the results."""
    from dataclasses import replace

    from mibci.api.study import execute
    from mibci.audit.explain.study import explain_plans
    from mibci.experiment.sweep import Sweep

    n_folds = _count(arguments.folds)
    jobs = [replace(job, config=job.config | {"shard": None}) for job in read_jobs(arguments)]
    plans = Sweep(jobs, quiet=True).plans
    if undone := [plan for plan in plans if not plan.path.exists() or plan.run.status().missing]:
        say(f"First the missing folds of {len(undone)} of {len(plans)} runs are done.")
        execute([plan.job for plan in undone])
        plans = Sweep(jobs, quiet=True).plans
    failed = [plan for plan in plans if not plan.run.status().done]
    for plan in failed:
        warn(f"{plan.job.title} is not explained, since none of its folds went well. See mibci status.")
    explained = explain_plans([plan for plan in plans if plan not in failed], n_folds)
    for explainer, content in explained.items():
        _show(explainer.plan.job.title, explainer.plan.run.info["simulated"], content)
    for out in dict.fromkeys(explainer.plan.job.out for explainer in explained):
        print(f"\nWritten to {out / 'explain.csv'}. For the plots: mibci report {shlex.quote(str(out))}")
    return 1 if failed or any(explainer.failures for explainer in explained) else 0


def _count(text: str | None) -> int | None:
    if text is None:
        return None
    return sys.maxsize if text == "all" else check_integer("--folds", int(text) if text.isdecimal() else text, 1)


def _show(title: str, simulated: bool, content: dict[str, Any]) -> None:
    from mibci.wording import UNDEFINED, hertz, number, simulated_marked, span

    def cell(row: dict[str, Any], name: str) -> str:
        value, low, high = (row[name + end] for end in ("", "_low", "_high"))
        return UNDEFINED if value is None else f"{number(value)} {span(low, high)}"

    def name(row: dict[str, Any]) -> str:
        band = f", {hertz((row['low'], row['high']))}" if row["by"] == "band" else ""
        return row["part"] + (" (not read by the model)" if row["control"] else band)

    print(f"\n{simulated_marked(title, simulated)}: balanced accuracy {cell(content, 'score')}")
    rows = [(row["by"], name(row), cell(row, "score"), cell(row, "removed")) for row in content["parts"]]
    print_table(("by", "part", "alone", "removed"), rows)
    width = max(shutil.get_terminal_size((120, 24)).columns, 60)
    print(textwrap.fill(" ".join([*content["sentences"], *content["notes"]]), width))
