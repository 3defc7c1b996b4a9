"""An audit check of the order of the cues."""

from itertools import groupby

from mibci.audit import Case, Finding


def streaks(case: Case, longest: int) -> list[Finding]:
    """After many cues of one class, a subject expects the next, and slow drift can pass for the class."""
    trials = case.dataset.table.drop_duplicates("group")  # The windows of a trial count once.
    faulty = []
    for _, run in trials.groupby("recording"):
        if max(len(list(same)) for _, same in groupby(run["label"])) > longest:
            faulty += case.names(run.index.to_numpy())
    if not faulty:
        return [Finding("ok", f"No class is cued more than {longest} times in a row.")]
    message = f"In {len(faulty)} of the recordings, one class is cued more than {longest} times in a row."
    return [Finding("warning", message, "Shuffle the cues in small balanced blocks.", recordings=faulty)]
