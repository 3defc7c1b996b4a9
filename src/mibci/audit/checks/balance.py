"""``balance``: classes too small or too uneven for the scores."""

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import Finding, first_few
from mibci.errors import listing

FEWEST_TRIALS = 8
# The largest class over the smallest. One subject's few trials differ more by chance than the study's.
STUDY_RATIO, SUBJECT_RATIO = 2, 3
_FOR_UNEVEN = "Report balanced accuracy or ROC-AUC, and not accuracy."


def check(case: Case) -> list[Finding]:
    """Look for classes that are small, uneven, or missing from a fold."""
    if case.design.class_level == "subject":
        return _of_groups(case)
    rows = np.arange(len(case.design.labels))
    counts = _by_subject(case, rows)
    found = [_untrained(case), _small(case), _uneven(case, counts), _one_class_folds(case)]
    sizes = _sizes(case, counts.sum(axis=0))
    clean = Finding("ok", f"The classes are large and even enough: {_text(sizes)}.", values={"counts": sizes})
    return [finding for finding in found if finding] or [clean]


def _of_groups(case: Case) -> list[Finding]:
    """With subject-level labels, subjects are what is counted."""
    first = case.design.first_rows("subject")
    counts = np.bincount(case.design.labels[first])
    sizes, names, share = _sizes(case, counts), case.names(case.design.trials), counts.max() / counts.sum()
    found = [_untrained(case), _one_class_folds(case)]
    if counts.min() < FEWEST_TRIALS:
        message = f"A group has fewer than {FEWEST_TRIALS} subjects: {_text(sizes)}. One moves the score a long way."
        remedy = "Record more subjects: more trials of the same ones do not help."
        found.append(Finding("warning", message, remedy, names, {"kind": "small", "counts": sizes}))
    if counts.max() >= STUDY_RATIO * counts.min():
        message = f"The groups are uneven: {_text(sizes)}. Always naming the largest gives an accuracy of {share:.2f}."
        values = {"kind": "uneven", "counts": sizes, "majority_accuracy": round(float(share), 4)}
        found.append(Finding("warning", message, _FOR_UNEVEN, names, values))
    clean = Finding("ok", f"The groups have enough subjects, evenly shared: {_text(sizes)}.", values={"counts": sizes})
    return [finding for finding in found if finding] or [clean]


def _tested(case: Case) -> list[np.ndarray]:
    """For each fold, whether it tests each class."""
    return [np.bincount(case.design.labels[fold.test], minlength=case.design.n_classes) > 0 for fold in case.folds]


def _by_subject(case: Case, rows: np.ndarray) -> np.ndarray:
    """Counts (n_subjects, n_classes)."""
    design = case.design
    cells = design.units["subject"][rows] * design.n_classes + design.labels[rows]
    return np.bincount(cells, minlength=len(design.subject_names) * design.n_classes).reshape(-1, design.n_classes)


def _sizes(case: Case, counts: np.ndarray) -> dict[str, int]:
    return dict(zip(case.dataset.classes, counts.tolist(), strict=True))


def _text(sizes: dict[str, int]) -> str:
    return listing(f"{count} {name}" for name, count in sizes.items())


def _untrained(case: Case) -> Finding | None:
    labels, tested, hopeless = case.design.labels, _tested(case), []
    for fold, present in zip(case.folds, tested, strict=True):
        unknown = present.copy()
        unknown[labels[fold.train]] = unknown[labels[fold.valid]] = False
        if unknown.any():
            hopeless.append(fold.test[unknown[labels[fold.test]]])
    if not hopeless:
        return None
    rows = np.concatenate(hopeless)
    names, classes = case.names(rows), listing(case.dataset.classes[label] for label in np.unique(labels[rows]))
    return Finding(
        "error",
        f"{len(hopeless)} of {len(tested)} folds test a class that they do not train on ({classes}), in "
        f"{first_few(names)}. Those trials cannot be right.",
        "Record each class more than once, leave it out of data.events, or choose another protocol.",
        names,
        {"kind": "untrained", "n_folds": len(hopeless)},
    )


def _small(case: Case) -> Finding | None:
    """A subject who is trained on and tested needs enough trials. Across subjects, only the study does."""
    design = case.design
    counts = _by_subject(case, design.trials)
    few = ((counts > 0) & (counts < FEWEST_TRIALS)).any(axis=1) & case.divided("subject")[design.first_rows("subject")]
    if few.any():
        rows, worst = few[design.units["subject"]], np.where(counts > 0, counts, np.inf).min(axis=1)[few].argmin()
        sizes, who = _sizes(case, counts[few][worst]), f"subject {design.subject_names[few][worst]}"
    elif (rare := counts.sum(axis=0) < FEWEST_TRIALS).any():
        rows, sizes, who = rare[design.labels], _sizes(case, counts.sum(axis=0)), "the study"
    else:
        return None
    names = case.names(rows)
    return Finding(
        "warning",
        f"A class has fewer than {FEWEST_TRIALS} independent trials in {first_few(names)}: {who} has {_text(sizes)}. "
        "One trial moves the score a long way.",
        "Record more trials, or leave that class or subject out.",
        names,
        {"kind": "small", "counts": sizes},
    )


def _uneven(case: Case, counts: np.ndarray) -> Finding | None:
    design, total = case.design, counts.sum(axis=0)
    uneven = counts.max(axis=1) >= SUBJECT_RATIO * counts.min(axis=1)
    if total.max() >= STUDY_RATIO * total.min():
        uneven[:], shown, who = True, total, "the study"
    elif uneven.any():
        worst = np.where(uneven, counts.max(axis=1) / counts.sum(axis=1), 0).argmax()
        shown, who = counts[worst], f"subject {design.subject_names[worst]}"
    else:
        return None
    names, sizes, share = case.names(uneven[design.units["subject"]]), _sizes(case, shown), shown.max() / shown.sum()
    return Finding(
        "warning",
        f"The classes are uneven in {first_few(names)}: {who} has {_text(sizes)}. Always naming the largest class "
        f"gives an accuracy of {share:.2f}.",
        _FOR_UNEVEN,
        names,
        {"kind": "uneven", "counts": sizes, "majority_accuracy": round(float(share), 4)},
    )


def _one_class_folds(case: Case) -> Finding | None:
    tested = _tested(case)
    single = [fold.test for fold, present in zip(case.folds, tested, strict=True) if present.sum() == 1]
    if not single:
        return None
    names = case.names(np.concatenate(single))
    return Finding(
        "warning",
        f"{len(single)} of {len(tested)} folds test a single class, in {first_few(names)}. Such a fold has no balanced "
        "accuracy or ROC-AUC, and its training data is short of that very class, which can push accuracy below chance.",
        "Use protocol=leave_pair_out, or set protocol.n_folds to at most the size of the smallest group."
        if case.design.class_level == "subject"
        else "Score the predictions of all folds together, or hold out some of each class in every fold.",
        names,
        {"kind": "one_class_folds", "n_folds": len(single)},
    )
