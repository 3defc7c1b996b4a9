"""Explaining the runs of a study, and the study's tables of the results."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mibci.analysis.comparison.grouping import comparable_entries
from mibci.audit.explain import erd
from mibci.audit.explain.explainer import Explainer
from mibci.console import progress, say
from mibci.experiment.plan import Plan
from mibci.results.explanation import explanation_of
from mibci.results.run import find_runs
from mibci.storage.atomic import write_text
from mibci.storage.digest import digest
from mibci.storage.owned import csv_text, write_files
from mibci.wording import count

COLUMNS = ["dataset", "model", "protocol", "by", "part", "low", "high", "score", "score_low", "score_high"]
DETAILS = [f"{name}{end}" for name in ("removed", "loss") for end in ("", "_low", "_high")]
DETAILS += ["control", "whole", "chance", "n_folds", "simulated", "hash"]


def explain_plans(plans: Sequence[Plan], n_folds: int | None = None) -> dict[Explainer, dict[str, Any]]:
    """State the cost, then explain these stored runs. Of runs that differ only in their seed, the first is taken.

    Returns each run's explainer, with the content of its ``explain.json``.
    """
    firsts: dict[str, Plan] = {}
    for plan in plans:
        firsts.setdefault(digest(str(plan.job.out), plan.dataset.fingerprint, plan.job.settings | {"seed": 0}), plan)
    if len(firsts) < len({plan.path for plan in plans}):
        say("Of the runs that differ only in their seed, the first is explained.")
    explainers = [Explainer(plan, n_folds) for plan in firsts.values()]
    for explainer in explainers:
        say(_cost_text(explainer))
    found, maps = {}, dict[str, str]()
    for explainer in explainers:
        plan = explainer.plan
        with progress(plan.job.title, len(explainer.missing())) as advance:
            explainer.fit(advance)
        found[explainer] = explainer.write()
        if not (plan.path / erd.FILE).exists():
            if (key := digest(plan.dataset.fingerprint, plan.job.recipe.clean)) not in maps:
                maps[key] = json.dumps(erd.erd_maps(plan.dataset, plan.job.recipe))
            write_text(plan.path / erd.FILE, maps[key])
        write_tables(plan.job.out)
    return found


def _cost_text(explainer: Explainer) -> str:
    n_fits, seconds = explainer.cost()
    n_folds, n_all = len(explainer.folds), len(explainer.plan.folds)
    folds = "every fold" if n_folds == n_all else f"{n_folds} of {n_all} folds (--folds sets how many)"
    time = f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    left = f"{count(n_fits, 'fit')} to do, roughly {time} on one core" if n_fits else "All were already done"
    return f"{explainer.plan.job.title}: {count(len(explainer.ablations), 'variant')} on {folds}. {left}."


def write_tables(study: Path) -> None:
    """Write ``explain.csv`` and ``explain_details.csv`` from all the study's explained runs, named as in its report."""
    rows = []
    for entry in (entry for entries in comparable_entries(find_runs([study])) for entry in entries):
        if found := explanation_of(entry.runs):
            run, content = found
            shared = {"whole": content["score"], "chance": content["chance"], "n_folds": content["n_folds"]}
            shared |= {"simulated": run.info["simulated"], "hash": run.info["hash"]}
            rows += [entry.labels | part | shared for part in content["parts"]]
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *DETAILS])
    brief = frame.loc[(frame["by"] != "sustained") & frame["score"].notna(), COLUMNS]
    write_files(study, "explain", {"explain.csv": csv_text(brief), "explain_details.csv": csv_text(frame)})
