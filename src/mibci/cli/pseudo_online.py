"""The lines that ``mibci run`` adds for ``protocol=pseudo_online``."""

import math
from collections.abc import Iterable

from mibci.analysis.commands import subject_figures
from mibci.console import print_table
from mibci.experiment.plan import Plan
from mibci.experiment.study import Run

_COLUMNS = {
    "hit_rate": ("hits", ".1%"),
    "wrong_rate": ("wrong", ".1%"),
    "miss_rate": ("misses", ".1%"),
    "false_per_minute": ("false commands/min", ".2f"),
    "delay": ("delay (s)", ".2f"),
    "itr": ("ITR (bits/min)", ".2f"),
}


def print_commands(plans: Iterable[Plan]) -> None:
    rows = []
    for plan in plans:
        folds = Run(plan.path, plan.folder.info).table("pseudo_online")
        if len(folds):
            means = subject_figures(folds.assign(seed=0)).mean()
            cells = ("" if math.isnan(means[key]) else format(means[key], form) for key, (_, form) in _COLUMNS.items())
            simulated = plan.folder.info["simulated"] and "simulated" not in plan.job.dataset
            rows.append(
                [plan.job.dataset + " (simulated)" * simulated, f"{plan.job.model} {plan.job.variant}".strip(), *cells]
            )
    if rows:
        print("\nAs a live decoder:")
        print_table(["data", "model", *(title for title, _ in _COLUMNS.values())], rows)
