"""A job's own pipeline, fitted and scored again under other labels."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mibci.analysis.subject_level import COMBINATIONS, SubjectPredictions, fold_predictions
from mibci.audit.case import Case, balanced_score, chance_of, recalls
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter, checked_probabilities
from mibci.experiment.runner import WORKER_BYTES
from mibci.models.decisions import decide
from mibci.parallel import Killed, affordable_workers, can_fork, forked_map


@dataclass(frozen=True)
class Refit:
    """The score of a job under one set of labels.

    Parameters
    ----------
    score : float
        Balanced accuracy.
    chance : float
        Its chance level.
    combined : dict of str to float, default={}
        With subject-level labels, the subject-level balanced accuracy under each way to combine folds.
    """

    score: float
    chance: float
    combined: dict[str, float] = field(default_factory=dict)


def refits(
    case: Case, label_sets: Sequence[np.ndarray], n_folds: int, advance: Callable[[], None]
) -> list[Refit | None]:
    """One for each set of labels, on ``n_folds`` of its folds; ``None`` where the protocol refuses the labels."""
    found = {}
    for index, result in _each(case, partial(_refit, case, label_sets, n_folds), len(label_sets)):
        if isinstance(result, Killed):
            raise MemoryError("A worker was killed, most likely for lack of memory. Try fewer workers.")
        found[index] = result
        advance()
    return [found[index] for index in range(len(label_sets))]


def _each(case: Case, refit: Callable[[int], Refit | None], count: int) -> Iterator[tuple[int, Refit | Killed | None]]:
    job = case.job
    workers = job.config["workers"] or affordable_workers(WORKER_BYTES)
    case.plan.fitter.load()
    # The first fills whatever the model remembers between folds, and the workers then inherit that.
    yield 0, refit(0)
    if workers > 1 and can_fork() and not job.trains and "model" not in job.objects:
        yield from forked_map(refit, range(1, count), workers)
    else:
        yield from ((index, refit(index)) for index in range(1, count))


def chosen_folds(case: Case, folds: Sequence[Fold], count: int) -> list[Fold]:
    """Folds spread over the study. Where they test a subject several times, each takes the least tested ones."""
    count = min(count, len(folds))
    if count == len(folds) or not case.retests_subjects:
        return [folds[index * len(folds) // count] for index in range(count)]
    subjects = case.design.units["subject"]
    left = {fold: np.unique(subjects[fold.test]) for fold in folds}
    times, chosen = np.zeros(subjects.max() + 1), []
    for _ in range(count):
        chosen.append(min(left, key=lambda fold: times[left[fold]].mean()))
        times[left.pop(chosen[-1])] += 1
    return chosen


def _relabelled(dataset: Dataset, labels: np.ndarray) -> Dataset:
    """The same trials and cached views, with other labels."""
    other = copy.copy(dataset)
    other.table, other.labels = dataset.table.assign(label=labels), labels
    return other


def _refit(case: Case, label_sets: Sequence[np.ndarray], n_folds: int, index: int) -> Refit | None:
    """Folds follow the labels, and so are made again."""
    labels = label_sets[index].astype(np.int64)
    job, dataset = case.job, _relabelled(case.dataset, labels)
    try:
        everything = job.make_protocol().insisting().folds(dataset.table, dataset.classes, job.config["split_seed"])
    except InputError:
        return None
    folds, of_subjects = chosen_folds(case, everything, n_folds), case.design.class_level == "subject"
    fitter, subjects = Fitter(job, dataset), dataset.table["subject"].to_numpy(object)
    guesses, predictions = [], []
    for number, fold in enumerate(folds):
        decoder, data = fitter.tuned(fold)[0].fit(fold)
        probabilities = checked_probabilities(decoder, data)
        guesses.append(decide(probabilities, decoder.abstains))
        if of_subjects:
            truth, details = labels[fold.test], decoder.details(data)
            predictions += fold_predictions(number, subjects[fold.test], truth, guesses[-1], probabilities, details)
    if of_subjects:
        return _subject_level({combine: SubjectPredictions(predictions, combine) for combine in COMBINATIONS})
    rows = np.concatenate([fold.test for fold in folds])
    recalled = recalls(case.design, rows, labels[rows], np.concatenate(guesses) == labels[rows])
    return Refit(balanced_score(recalled), chance_of(recalled))


def _subject_level(found: dict[str, SubjectPredictions]) -> Refit:
    def score(own: SubjectPredictions) -> float:
        right = own.y_true == own.y_pred
        return float(np.mean([right[own.y_true == label].mean() for label in np.unique(own.y_true)]))

    combined = {combine: score(own) for combine, own in found.items()}
    return Refit(combined["sum"], 1 / len(np.unique(found["sum"].y_true)), combined)
