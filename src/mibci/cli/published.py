"""The table that sets a replication beside the study that it repeats."""

from collections.abc import Iterable
from statistics import mean

from mibci.console import print_table
from mibci.experiment.overview import subject_scores
from mibci.experiment.plan import Plan

Column = dict[str, tuple[float, float]]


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
    theirs = published["accuracy"].get(job.model, {}).get(job.config["protocol"]["train_fraction"], {})
    ours = subject_scores(record for record in plan.folder.records().values() if record.ok)["accuracy"]
    return {subject: (100 * score, theirs[subject]) for subject, score in ours.items() if subject in theirs}


def _title(plan: Plan) -> str:
    others = (text for text in plan.job.variant.split() if not text.startswith("protocol.train_fraction="))
    return " ".join([plan.job.model, f"{plan.job.config['protocol']['train_fraction']:.0%}", *others])


def _cell(column: Column, subjects: list[str]) -> str:
    pairs = [column[subject] for subject in subjects if subject in column]
    return f"{mean(ours for ours, _ in pairs):.1f} ({mean(theirs for _, theirs in pairs):.1f})" if pairs else ""
