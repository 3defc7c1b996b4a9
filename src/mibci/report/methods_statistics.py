"""The methods section's paragraph on scores, intervals and tests."""

from collections.abc import Iterator

from mibci.analysis.paired import EXACT_UP_TO, RANDOM_FLIPS
from mibci.report.subject_entry import SubjectEntry, subject_entries
from mibci.report.subject_tables import COMBINED_BY
from mibci.report.summary import Summary
from mibci.report.wording import series


def statistics(results: Summary) -> Iterator[str]:
    sizes = {len(entry.outcomes) for entry in results.entries}
    pairs = [pair for block in results.blocks for pair in block.pairs]
    if ordinary := {len(entry.outcomes) for entry in results.entries if not entry.of_subjects}:
        yield from _trial_scores(ordinary)
    if entries := subject_entries(results.entries):
        yield from _verdict_scores(entries)
    if any(len(entry.seeds) > 1 for entry in results.entries):
        yield "Seeds were averaged within each subject before any interval or test."
    if pairs:
        exact = f"exact up to {EXACT_UP_TO} differences, else {RANDOM_FLIPS:,} random flips"
        yield (
            f"Models were compared on {series(block.metric_name for block in results.blocks)} by two-sided sign-flip "
            f"permutation tests of the mean paired difference over {series(pair.unit for pair in pairs)} "
            f"({'exact' if max(sizes) <= EXACT_UP_TO and 1 not in sizes else exact}), with Holm's correction over all "
            "pairs within each data set and protocol."
        )
    if results.effects:
        yield "Effects were combined over data sets by the same test on all their subjects together."


def _trial_scores(sizes: set[int]) -> Iterator[str]:
    yield "A subject's scores were computed over all their test trials, and ROC-AUC as the mean over their folds."
    if max(sizes) > 1:
        yield "We report means over subjects with 95% t intervals."
    if 1 in sizes:
        yield "For a single subject, 95% intervals are over independent trials (Wilson's, for accuracy)."
    yield "The chance limit is the 95th percentile of the binomial distribution for the independent test trials."


def _verdict_scores(entries: list[SubjectEntry]) -> Iterator[str]:
    yield (
        "Where the class belongs to the subject, each subject got one verdict: their trials' probabilities were "
        f"averaged, and the folds that tested them combined by {COMBINED_BY[entries[0].combine]}. Abstentions counted "
        "as wrong. The 95% intervals of these scores (Wilson's, for accuracy) and their binomial chance limit are "
        "over subjects."
    )
    if not all(entry.whole for entry in entries):
        yield "Accuracy on trials is the mean over subjects of their share of trials right, with a 95% t interval."
    if counts := sorted({len(test.permuted) for entry in entries if (test := entry.permutation_test)}):
        yield (
            f"For the permutation test, subjects' labels were shuffled {series(counts, last='or')} times, and the "
            "folds and the model made again each time."
        )
