"""The tables that ``mibci run`` prints at its end."""

import math
import shlex
from collections.abc import Iterable, Sequence
from statistics import mean

from mibci.analysis.commands import subject_figures
from mibci.analysis.comparison.grouping import group_by, span_advice
from mibci.analysis.comparison.summary import run_scores, subject_scores
from mibci.analysis.subject_level import NO_DIAGNOSIS
from mibci.console import print_table
from mibci.experiment.plan import Plan
from mibci.plugins import installed_folders
from mibci.wording import comparison_marked, simulated_marked

Column = dict[str, tuple[float, float]]
_SCORES = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced",
    "kappa": "kappa",
    "roc_auc": "ROC-AUC",
    "subject_accuracy": "subject accuracy",
    "subject_balanced_accuracy": "subject balanced",
}
_COMMAND_FIGURES = {
    "hit_rate": ("hits", ".1%"),
    "wrong_rate": ("wrong", ".1%"),
    "miss_rate": ("misses", ".1%"),
    "false_per_minute": ("false commands/min", ".2f"),
    "delay": ("delay (s)", ".2f"),
    "itr": ("ITR (bits/min)", ".2f"),
}


def print_scores(plans: Sequence[Plan]) -> None:
    """A row for each run, any further tables that the runs have, and the command that writes their report."""
    scores = {plan: run_scores(plan.run) for plan in sorted(plans, key=lambda p: (p.job.dataset, p.job.protocol))}
    names = [name for name in _SCORES if any(name in found for found in scores.values())]
    header = ["data", "protocol", "model", "folds", *(_SCORES[name] for name in names), "fit (s)"]
    print_table(header, (_row(plan, [found.get(name, math.nan) for name in names]) for plan, found in scores.items()))
    print_beside_published(plans)
    print_beside_published_means(plans)
    print_commands(plans)
    for same in group_by(plans, lambda plan: plan.job.dataset).values():
        if advice := span_advice([plan.job.config["data"] for plan in same]):
            print(advice)
    basis = "Scores are means over subjects. "
    if "subject_accuracy" in names:
        basis = (
            "The subject scores, and all scores of a model of whole subjects, are of subject-level predictions. "
            f"The others are means over subjects of their trials' scores.\n{NO_DIAGNOSIS}\n"
        )
    print(f"{basis}For intervals, tests and plots: {_report_command(plans)}")


def _report_command(plans: Sequence[Plan]) -> str:
    """It names the config folders, since a report imports no code for which it is not asked."""
    words = ["mibci", "report", *dict.fromkeys(str(plan.job.out) for plan in plans)]
    for folder in dict.fromkeys(folder for plan in plans for folder in plan.job.config_folders):
        if folder not in installed_folders():
            words += ["--config-dir", str(folder)]
    return shlex.join(words)


def _names(plan: Plan) -> list[str]:
    """Of the run's data set, protocol and model, with their marks."""
    job, info = plan.job, plan.run.info
    data = simulated_marked(job.dataset, info["simulated"])
    names = {"data": data, "protocol": job.protocol, "model": f"{job.model} {job.variant}".strip()}
    return [comparison_marked(name, info["parts"][part]) for part, name in names.items()]


def _figure(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _row(plan: Plan, scores: list[float]) -> list[str]:
    good = [record for record in plan.run.records().values() if record.ok]
    return [
        *_names(plan),
        f"{len(good)}/{len(plan.run.info['folds'])}",
        *(_figure(score, ".3f") for score in scores),
        f"{sum(record.fit_seconds or 0 for record in good):.1f}",
    ]


def print_beside_published(plans: Iterable[Plan]) -> None:
    """A config's ``published.accuracy`` holds percentages by model, training fraction and subject."""
    columns = {plan: column for plan in plans if (column := _column(plan))}
    if not columns:
        return
    subjects = list(dict.fromkeys(subject for column in columns.values() for subject in column))
    groups = next(iter(columns)).job.config["published"].get("means", {})
    rows = {subject: [subject] for subject in subjects} | {"mean": subjects, **groups}
    print("\nAccuracy in percent, here and (published):")
    print_table(
        ["subject", *map(_title, columns)],
        ([name, *(_cell(column, some) for column in columns.values())] for name, some in rows.items()),
    )


def _column(plan: Plan) -> Column:
    """Our percentage and theirs, for each subject that both have."""
    job, published = plan.job, plan.job.config["published"]
    if not published or job.protocol != published["protocol"]:
        return {}
    theirs = published.get("accuracy", {}).get(job.model, {}).get(job.config["protocol"].get("train_fraction"), {})
    ours = subject_scores(plan.run)["accuracy"]
    return {subject: (100 * score, theirs[subject]) for subject, score in ours.items() if subject in theirs}


def _title(plan: Plan) -> str:
    others = (text for text in plan.job.variant.split() if not text.startswith("protocol.train_fraction="))
    return " ".join([plan.job.model, f"{plan.job.config['protocol']['train_fraction']:.0%}", *others])


def _cell(column: Column, subjects: list[str]) -> str:
    pairs = [column[subject] for subject in subjects if subject in column]
    return f"{mean(ours for ours, _ in pairs):.1f} ({mean(theirs for _, theirs in pairs):.1f})" if pairs else ""


def print_beside_published_means(plans: Iterable[Plan]) -> None:
    """A config's ``published.mean_accuracy`` holds a percentage for each model, by ``model.name`` if it has one."""
    rows, source = [], ""
    for plan in plans:
        job, published = plan.job, plan.job.config["published"]
        if not published or job.protocol != published["protocol"]:
            continue
        name = job.config["model"].get("name", job.model)
        theirs, ours = published.get("mean_accuracy", {}).get(name), subject_scores(plan.run)["accuracy"]
        if theirs is not None and len(ours):
            others = (text for text in job.variant.split() if not text.startswith("model.name="))
            subjects = f"{len(ours)} ({published.get('n_subjects', '?')})"
            rows.append([" ".join([name, *others]), subjects, f"{100 * ours.mean():.2f} ({theirs:.2f})"])
            source = published.get("source", "the study")
    if rows:
        print(f"\nMean accuracy in percent, here and (in {source}):")
        print_table(["model", "subjects", "accuracy"], rows)


def print_commands(plans: Iterable[Plan]) -> None:
    """The table of pseudo-online figures, if any run has them."""
    rows = []
    for plan in plans:
        folds = plan.run.table("pseudo_online")
        if len(folds):
            means = subject_figures(folds.assign(seed=0)).mean()
            cells = (_figure(means[key], form) for key, (_, form) in _COMMAND_FIGURES.items())
            data, _, model = _names(plan)
            rows.append([data, model, *cells])
    if rows:
        print("\nAs a live decoder:")
        print_table(["data", "model", *(title for title, _ in _COMMAND_FIGURES.values())], rows)
