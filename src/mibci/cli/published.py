"""The table that sets a replication beside the study that it repeats."""

from collections.abc import Iterable
from statistics import mean

from mibci.console import print_table
from mibci.experiment.overview import subject_scores
from mibci.experiment.plan import Plan


def print_beside_published(plans: Iterable[Plan]) -> None:
    """A config's ``published.accuracy`` holds percentages by model, training fraction and subject."""
    columns: dict[str, dict[str, tuple[float, float]]] = {}
    for plan in plans:
        job = plan.job
        fraction = job.config["protocol"].get("train_fraction")
        theirs = (job.config["published"] or {}).get("accuracy", {}).get(job.model, {}).get(fraction)
        if theirs and job.protocol == job.config["published"]["protocol"]:
            ours = subject_scores(record for record in plan.folder.records().values() if record.ok)["accuracy"]
            title = job.variant.replace(f"protocol.train_fraction={fraction}", "").strip()
            shared = {subject: (100 * score, theirs[subject]) for subject, score in ours.items() if subject in theirs}
            columns[f"{job.model} {fraction:.0%} {title}".strip()] = shared
            groups = job.config["published"].get("means", {})
    if not any(columns.values()):
        return
    subjects = list(dict.fromkeys(subject for column in columns.values() for subject in column))
    rows = {subject: [subject] for subject in subjects} | {"mean": subjects, **groups}
    print("\nAccuracy in percent, here and (published):")
    print_table(
        ["subject", *columns], ([name, *(_cell(c, some) for c in columns.values())] for name, some in rows.items())
    )


def _cell(column: dict[str, tuple[float, float]], subjects: list[str]) -> str:
    pairs = [column[subject] for subject in subjects if subject in column]
    return f"{mean(ours for ours, _ in pairs):.1f} ({mean(theirs for _, theirs in pairs):.1f})" if pairs else ""
