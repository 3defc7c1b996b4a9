"""``shuffled_labels``: the job's own pipeline, refitted on permuted labels."""

from typing import Any

import numpy as np

from mibci.audit.case import Case, permutation_p, permuted_labels
from mibci.audit.check import Check
from mibci.audit.finding import ALPHA, Finding, first_few, skipped
from mibci.audit.probe import LEAST_EXCESS
from mibci.audit.refitting import Refit, chosen_folds, refits
from mibci.audit.settings import Settings
from mibci.console import progress
from mibci.data.piece import Product
from mibci.experiment.plan import Plan

# The default effort is counted in work and not in seconds, so that every machine gives the same answer.
# A closed-form fit counts as one, and one more for every so many training trials.
FITS, TRIALS_PER_FIT, FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 2000, 250, 24, 49
# A fit to one row of features for each subject counts as this, and allows more permutations.
SUBJECT_FIT, MOST_SUBJECT_PERMUTATIONS = 0.2, 99
# Networks and tuned models get a few permutations, on as many folds as have this many training trials in all.
COSTLY_PERMUTATIONS, COSTLY_TRIALS, COSTLY_FOLDS = 4, 600, 8


class ShuffledLabels(Check):
    """It needs whatever the job's model does."""

    def needs(self, plan: Plan) -> list[Product]:
        return list(plan.fitter.template.views(plan.job.recipe))

    def run(self, case: Case) -> list[Finding]:
        return check(case)


def check(case: Case) -> list[Finding]:
    """Refit the model on permuted labels, where it should score at chance."""
    count, n_folds = _effort(case)
    label_sets = [case.design.labels, *permuted_labels(case.design, count, case.random("shuffled_labels"))]
    with progress(f"Permuting labels for {case.job.title}", count + 1, not case.dataset.quiet) as advance:
        real, *others = refits(case, label_sets, n_folds, advance)
    if real is None or len(permuted := list(filter(None, others))) < 2:
        return [skipped(f"there are too few {case.design.class_level}s to train on once their classes are permuted")]
    return [_finding(case, real, permuted, n_folds)]


def _effort(case: Case) -> tuple[int, int]:
    """The number of permutations, and of folds to refit."""
    settings, used = Settings.of(case.job), len(case.folds)
    n_train = np.mean([len(fold.known) for fold in case.folds])
    cost = case.plan.fitter.template.fit_cost
    cheap = cost == "cheap"
    if case.job.trains or case.job.config.get("tune") or cost == "costly":
        count, used = COSTLY_PERMUTATIONS, int(np.clip(COSTLY_TRIALS // n_train, 1, COSTLY_FOLDS))
    else:
        fits = FITS / (SUBJECT_FIT if cheap else 1 + n_train / TRIALS_PER_FIT)
        if case.retests_subjects and not settings.permutations and fits < used * FEWEST_PERMUTATIONS:
            # Enough pairs to test everyone once.
            used = int(np.bincount(case.design.labels[case.design.first_rows("subject")]).max())
        most = MOST_SUBJECT_PERMUTATIONS if cheap else MOST_PERMUTATIONS
        count = int(np.clip(fits // used, FEWEST_PERMUTATIONS, most))
    return settings.permutations or count, min(settings.folds or used, len(case.folds))


def _finding(case: Case, real: Refit, permuted: list[Refit], n_folds: int) -> Finding:
    from scipy.special import stdtr

    score, scores, count = real.score, np.array([other.score for other in permuted]), len(permuted)
    excess = scores - [other.chance for other in permuted]
    p_leak = float(stdtr(count - 1, -excess.mean() / max(excess.std(ddof=1) / np.sqrt(count), 1e-9)))
    p, mean, chance = permutation_p(score, scores), scores.mean(), scores.mean() - excess.mean()
    measured = {"balanced_accuracy": score, "permuted": mean, "chance": chance, "p": p, "smallest_p": 1 / (count + 1)}
    values: dict[str, Any] = {name: round(float(value), 4) for name, value in measured.items()}
    values |= {"permutations": count, "n_folds": n_folds}
    if real.combined:
        values["run"] = case.plan.hash
        values["combined"] = {rule: _for_report(rule, real, permuted) for rule in real.combined}
    level, model = case.design.class_level, f"{case.job.model} {case.job.variant}".strip()
    found = f"With classes permuted among {level}s, {model} has a balanced accuracy of {mean:.2f} (chance {chance:.2f})"
    share = f" on {n_folds} of {len(case.folds)} folds" if n_folds < len(case.folds) else ""
    test = (
        f"With the real classes it has {score:.2f}: p = {p:.3f}, from {count} permutations{share}, which allow no p "
        f"below {1 / (count + 1):.3f}."
    )
    if p_leak > ALPHA or excess.mean() < LEAST_EXCESS:
        return Finding("ok", f"{found}. {test}", values=values)
    names = case.names(np.concatenate([fold.test for fold in chosen_folds(case, case.folds, n_folds)]))
    return Finding(
        "error",
        f"{found}, in {first_few(names)}. Something other than the class gives the test labels away. {test}",
        f"Use folds that keep each {level.replace('trial', 'run')} on one side, see the confound and overlap findings, "
        "and check that no step of your own learns from test trials.",
        names,
        values,
    )


def _for_report(rule: str, real: Refit, permuted: list[Refit]) -> dict[str, Any]:
    score, scores = real.combined[rule], np.array([other.combined[rule] for other in permuted])
    return {"balanced_accuracy": score, "p": permutation_p(score, scores), "permuted": scores.round(4).tolist()}
