"""``drift``: shuffled folds that score clearly above folds in recording order."""

from dataclasses import dataclass

import numpy as np

from mibci.audit.case import Case, Design, balanced_score, recalls
from mibci.audit.check import Check
from mibci.audit.finding import ALPHA, Finding, first_few, skipped
from mibci.audit.probe import classify
from mibci.data.piece import Product
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.experiment.plan import Plan
from mibci.protocols.splits import stratified_parts

N_FOLDS, N_SHUFFLES = 5, 20
LEAST_GAP = 0.05


@dataclass(frozen=True)
class PowerAndLevel:
    """Each channel's log variance and, if the filter leaves one, its mean."""

    level: bool

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        power = np.log(trials.var(axis=-1, dtype=float) + 1e-30)
        return np.hstack([power, trials.mean(axis=-1, dtype=float)]) if self.level else power


def view(recipe: Preprocessing) -> View:
    """The features of this check, after the preprocessing ``recipe``."""
    return View(recipe, (PowerAndLevel(level=not recipe.removes_offset),))


class Drift(Check):
    """Its features follow the job's preprocessing."""

    def needs(self, plan: Plan) -> list[Product]:
        return [view(plan.job.recipe)]

    def run(self, case: Case) -> list[Finding]:
        return check(case)


def check(case: Case) -> list[Finding]:
    """Without drift, the recording order is just one more shuffle, however strong the class: that is the test."""
    from scipy.special import stdtr

    if case.design.class_level == "subject":
        return [skipped("each subject has one class, which drift within a subject cannot pass for")]
    design, features, rng = case.design, case.dataset.view(view(case.job.recipe)).values, case.random("drift")
    subjects = [rows for rows in design.by("subject", np.arange(len(design.labels))) if _n_folds(design, rows) > 1]
    if not subjects:
        return [skipped("no subject has two classes with three independent trials of each")]
    scores = np.array([_scores(design, rows, features[rows], rng) for rows in subjects])
    ordered, shuffled = float(scores[:, 0].mean()), scores[:, 1:].mean(axis=0)
    gap = float(shuffled.mean()) - ordered
    p = float(stdtr(N_SHUFFLES - 1, -gap / max(shuffled.std(ddof=1) * np.sqrt(1 + 1 / N_SHUFFLES), 1e-9)))
    values = {"ordered": round(ordered, 4), "shuffled": round(ordered + gap, 4), "p": round(p, 4)}
    found = (
        f"Within subjects, a linear model of channel power has a balanced accuracy of {ordered + gap:.2f} on shuffled "
        f"folds and {ordered:.2f} on folds in recording order"
    )
    if p > ALPHA or gap < LEAST_GAP:
        return [Finding("ok", f"{found}: no clear gain from shuffling.", values=values)]
    gaining = np.flatnonzero(scores[:, 1:].mean(axis=1) - scores[:, 0] >= LEAST_GAP)
    names = case.names(np.concatenate([subjects[index] for index in gaining]))
    remedy = (
        "This job shuffles, so its score is inflated: set protocol.shuffle=false, or hold out whole runs."
        if case.job.config["protocol"].get("shuffle")
        else "Keep the folds in recording order, and do not compare with scores from shuffled ones."
    )
    cause = f"The signal changes over time in {first_few(names)}, so neighbouring trials give each other away."
    return [Finding("warning", f"{found}. {cause}", remedy, names, values)]


def _trials(design: Design, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The label of each trial among ``rows``, and the trial of each row."""
    _, first, trial = np.unique(design.units["trial"][rows], return_index=True, return_inverse=True)
    return design.labels[rows[first]], trial


def _n_folds(design: Design, rows: np.ndarray) -> int:
    sizes = np.unique(_trials(design, rows)[0], return_counts=True)[1]
    return int(min(sizes.min(), N_FOLDS)) if len(sizes) > 1 and sizes.min() > 2 else 0


def _scores(design: Design, rows: np.ndarray, x: np.ndarray, rng: np.random.Generator) -> list[float]:
    """One subject's score with folds in order, then with each shuffle."""
    (classes, trial), labels, n_folds = _trials(design, rows), design.labels[rows], _n_folds(design, rows)
    scores = []
    for shuffle in (None, *[rng] * N_SHUFFLES):
        parts, guesses = stratified_parts(classes, n_folds, shuffle)[trial], np.empty_like(labels)
        for test in (parts == part for part in range(n_folds)):
            guesses[test] = classify(x[~test], x[test], labels[None, ~test], design.n_classes)[0]
        scores.append(balanced_score(recalls(design, rows, labels, guesses == labels)))
    return scores
