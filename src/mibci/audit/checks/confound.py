"""``confound``: a class that goes with a subject, session, run or time which the folds have on both sides."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mibci.audit.association import best_guess, class_changes, cross_table, independence_p
from mibci.audit.case import Case, Design
from mibci.audit.check import Check
from mibci.audit.finding import ALPHA, Finding, first_few

# The share of the way from chance to a perfect score that a confound must give to be worth a warning.
LEAST_GAIN = 0.3
N_PARTS = 4  # Of a run, for a class that keeps to its start or end.
_TESTS_PER_SUBJECT = 5
_REMEDIES = {
    "subject": "Use protocol=cross_subject, or for two groups of subjects protocol=leave_pair_out.",
    "session": "Record every class in each session, or use protocol=cross_session with several sessions of each class.",
    "run": "Record every class in each run, or use protocol=cross_run with several runs of each class.",
    "time": "Present the classes in random order. With these recordings, test on other runs, sessions or subjects.",
}


class Confound(NamedTuple):
    """Something other than the EEG that tells the class.

    Parameters
    ----------
    level : {"subject", "session", "run", "time"}
        What the class goes with.
    rows : ndarray
        The rows of the trial table that it concerns.
    score : float
        The balanced accuracy of guessing from that alone.
    chance : float, default=0
        Given only where ``score`` is significant, but too close to chance for a warning by itself.
    """

    level: str
    rows: np.ndarray
    score: float
    chance: float = 0.0


class Confounds(Check):
    """It also says why folds are refused when the cause is a confound."""

    def run(self, case: Case) -> list[Finding]:
        return check(case)

    def explain_refusal(self, case: Case) -> Finding | None:
        return untrainable(case) if case.folds else refused(case)


def check(case: Case) -> list[Finding]:
    """Look for a class that goes with a subject, session, run or time."""
    design = case.design
    subjects = design.by("subject", design.trials)
    alpha = ALPHA / (_TESTS_PER_SUBJECT * len(subjects))
    found = [_across_subjects(case, alpha), *(_within_subject(case, rows, alpha) for rows in subjects)]
    by_level = defaultdict(list)
    for confound in filter(None, found):
        by_level[confound.level, bool(confound.chance)].append(confound)
    return [_finding(case, confounds) for confounds in by_level.values()] or [_clean(design)]


def _across_subjects(case: Case, alpha: float) -> Confound | None:
    design, subject = case.design, case.design.units["subject"]
    rows = design.trials[case.divided("subject")[design.trials]]
    # A model of one subject cannot gain from telling subjects apart, unless the subject is all there is to the class.
    if not len(rows) or (design.class_level != "subject" and not any(np.ptp(subject[f.train]) for f in case.folds)):
        return None
    return _with_unit(design, "subject", rows, alpha)


def _within_subject(case: Case, rows: np.ndarray, alpha: float) -> Confound | None:
    """The largest unit only: a class that goes with the session also goes with the run, and with time."""
    found = []
    for level in ("session", "run"):
        if len(exposed := rows[case.divided(level)[rows]]):
            found.append(_with_unit(case.design, level, exposed, alpha))
    found.append(_with_time(case, rows, alpha))
    return min(filter(None, found), key=lambda confound: bool(confound.chance), default=None)


def _with_time(case: Case, rows: np.ndarray, alpha: float) -> Confound | None:
    design = case.design
    if case.divided("run")[rows].any():
        return _with_blocks(design, rows, alpha) or _with_position(design, rows, alpha)
    if case.divided("subject")[rows].any() and design.has_one_class("run", rows):
        # Whole runs are held out, so the runs are what was put in order.
        return _with_blocks(design, rows[np.unique(design.recording[rows], return_index=True)[1]], alpha)
    return None


def _with_unit(design: Design, level: str, rows: np.ndarray, alpha: float) -> Confound | None:
    counts = cross_table(design.units[level][rows], design.labels[rows])
    complete = counts.shape[1] > 1 and np.count_nonzero(counts) == len(counts)
    if complete or _is_telling(counts, alpha):
        return Confound(level, rows, best_guess(counts))
    return Confound(level, rows, best_guess(counts), 1 / counts.shape[1]) if independence_p(counts) <= alpha else None


def _with_blocks(design: Design, rows: np.ndarray, alpha: float) -> Confound | None:
    labels = design.labels[rows]
    changes, expected, p = class_changes(labels)
    if p > alpha or changes > (1 - LEAST_GAIN) * expected:
        return None
    return Confound("time", rows, best_guess(cross_table(labels[:-1], labels[1:])))


def _with_position(design: Design, rows: np.ndarray, alpha: float) -> Confound | None:
    _, first, run, sizes = np.unique(design.recording[rows], return_index=True, return_inverse=True, return_counts=True)
    order = np.arange(len(rows))
    for part in ((order - first[run]) * N_PARTS // sizes[run], order * N_PARTS // len(rows)):
        if _is_telling(counts := cross_table(part, design.labels[rows]), alpha):
            return Confound("time", rows, best_guess(counts))
    return None


def _is_telling(counts: np.ndarray, alpha: float) -> bool:
    chance = 1 / counts.shape[1]
    return best_guess(counts) > chance + LEAST_GAIN * (1 - chance) and independence_p(counts) <= alpha


def _finding(case: Case, confounds: list[Confound]) -> Finding:
    level, score = confounds[0].level, float(np.mean([confound.score for confound in confounds]))
    names = case.names(np.concatenate([confound.rows for confound in confounds]))
    complete = level != "time" and any(confound.score > 1 - 1e-9 for confound in confounds)
    if level == "time":
        cause = f"The class goes with the position in time in {first_few(names)}. The order of the trials alone"
        effect = "Slow changes in the signal can pass for the class."
    else:
        link = f"The labels are {level}-level" if complete else f"The class goes with the {level}"
        cause = f"{link} in {first_few(names)}. Knowing the {level} alone"
        effect = f"The folds train and test on the same {level}s, so a model can score by recognising them."
    values = {"level": level, "balanced_accuracy": round(score, 4)}
    weak = {"significant": True, "chance": round(confounds[0].chance, 4)} if confounds[0].chance else {}
    return Finding(
        "error" if complete else "ok" if weak else "warning",
        f"{cause} gives a balanced accuracy of {score:.2f}. {effect}",
        _REMEDIES[level],
        names,
        values | weak,
    )


def _clean(design: Design) -> Finding:
    level = design.class_level
    if level == "trial":
        return Finding("ok", "No class goes with a subject, session, run or time that the folds have on both sides.")
    count = len(design.first_rows(level))
    return Finding(
        "ok",
        f"Each {level} has one class, and no fold trains and tests on the same {level}. The evidence is {count} "
        f"{level}s, however many trials they hold.",
        values={"level": level, "n_units": count},
    )


def refused(case: Case) -> Finding:
    """The error for a protocol that works within subjects, where the labels are subject-level."""
    names = case.names(case.design.trials)
    return Finding(
        "error",
        f"The labels are subject-level in {first_few(names)}, and this protocol trains and tests on the same "
        "subject. A model could score by recognising the person. mibci run refuses this job.",
        _REMEDIES["subject"],
        names,
        {"level": "subject"},
    )


def untrainable(case: Case) -> Finding | None:
    """The error for folds that train on a single class because each subject, session or run has only one."""
    design, level = case.design, case.design.class_level
    starved = [fold for fold in case.folds if len(np.unique(design.labels[fold.train])) == 1]
    if level == "trial" or not starved:
        return None
    names = case.names(np.concatenate([fold.test for fold in starved]))
    remedy = "Use protocol=cross_subject, with" if level == "subject" else f"Record every class in each {level}, or"
    return Finding(
        "error",
        f"The labels are {level}-level in {first_few(names)}, and {len(starved)} of {len(case.folds)} folds would "
        "train on a single class. mibci run refuses this job.",
        f"{remedy} several {level}s of each class.",
        names,
        {"level": level, "n_folds": len(starved)},
    )
