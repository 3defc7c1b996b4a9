"""``shuffled_labels``: the job's own pipeline, refitted on permuted labels."""

import copy
from collections.abc import Sequence

import numpy as np

from mibci.audit.case import Case
from mibci.audit.finding import ALPHA, Finding, first_few, skipped
from mibci.audit.permutation import balanced_score, chance_of, permutation_p, permuted_labels, recalls
from mibci.audit.probe import LEAST_EXCESS
from mibci.audit.settings import Settings
from mibci.console import progress
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.errors import InputError

# The default effort is counted in work and not in seconds, so that every machine gives the same answer.
# A closed-form fit counts as one, and one more for every so many training trials.
FITS, TRIALS_PER_FIT, FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 2000, 250, 24, 49
# Networks and tuned models get a few permutations, on as many folds as have this many training trials in all.
COSTLY_PERMUTATIONS, COSTLY_TRIALS, COSTLY_FOLDS = 4, 600, 8


def check(case: Case) -> list[Finding]:
    count, chosen = _effort(case)
    labels = permuted_labels(case.design, count, case.random("shuffled_labels"))
    with progress(f"Permuting labels for {case.job.title}", count + 1, not case.dataset.quiet) as advance:
        tables = []
        for one_set in (case.design.labels, *labels):
            tables.append(_refit(case, one_set.astype(np.int64), chosen))
            advance()
    real, permuted = tables[0], [table for table in tables[1:] if table is not None]
    if real is None or len(permuted) < 2:
        return [skipped(f"there are too few {case.design.class_level}s to train on once their classes are permuted")]
    return [_finding(case, real, permuted, chosen)]


def _effort(case: Case) -> tuple[int, list[int]]:
    """The number of permutations, and the folds to refit."""
    settings, n_folds = Settings.of(case.job), len(case.folds)
    n_train = np.mean([len(fold.known) for fold in case.folds])
    if case.job.trains or case.job.config.get("tune"):
        count, used = COSTLY_PERMUTATIONS, int(np.clip(COSTLY_TRIALS // n_train, 1, COSTLY_FOLDS))
    else:
        affordable = FITS // (n_folds * (1 + n_train / TRIALS_PER_FIT))
        count, used = int(np.clip(affordable, FEWEST_PERMUTATIONS, MOST_PERMUTATIONS)), n_folds
    used = min(settings.folds or used, n_folds)
    return settings.permutations or count, [index * n_folds // used for index in range(used)]


def _relabelled(dataset: Dataset, labels: np.ndarray) -> Dataset:
    """The same trials and cached views, with other labels."""
    other = copy.copy(dataset)
    other.table, other.labels = dataset.table.assign(label=labels), labels
    return other


def _refit(case: Case, labels: np.ndarray, chosen: Sequence[int]) -> np.ndarray | None:
    """Recalls under these labels, or ``None`` if the protocol refuses them. Folds follow the labels, so are remade."""
    from mibci.experiment.fitting import Fitter

    job, dataset = case.job, _relabelled(case.dataset, labels)
    try:
        everything = job.make_protocol().folds(dataset.table, dataset.classes, job.config["split_seed"])
    except InputError:
        return None
    folds: list[Fold] = [everything[index % len(everything)] for index in chosen]
    fitter, guesses = Fitter(job, dataset), []
    for fold in folds:
        tuned = fitter.variant(fitter.tuner.search(fitter, fold)[0]) if fitter.tuner else fitter
        guesses.append(tuned.predict(fold).argmax(axis=1))
    rows = np.concatenate([fold.test for fold in folds])
    return recalls(case.design, rows, labels[rows], np.concatenate(guesses) == labels[rows])


def _finding(case: Case, real: np.ndarray, permuted: list[np.ndarray], chosen: Sequence[int]) -> Finding:
    from scipy.special import stdtr

    score, scores, count = balanced_score(real), np.array([balanced_score(table) for table in permuted]), len(permuted)
    excess = scores - [chance_of(table) for table in permuted]
    p_leak = float(stdtr(count - 1, -excess.mean() / max(excess.std(ddof=1) / np.sqrt(count), 1e-9)))
    p, mean, chance = permutation_p(score, scores), scores.mean(), scores.mean() - excess.mean()
    measured = {"balanced_accuracy": score, "permuted": mean, "chance": chance, "p": p, "smallest_p": 1 / (count + 1)}
    values = {name: round(float(value), 4) for name, value in measured.items()}
    values |= {"permutations": count, "n_folds": len(chosen)}
    level, model = case.design.class_level, f"{case.job.model} {case.job.variant}".strip()
    found = f"With classes permuted among {level}s, {model} has a balanced accuracy of {mean:.2f} (chance {chance:.2f})"
    share = f" on {len(chosen)} of {len(case.folds)} folds" * (len(chosen) < len(case.folds))
    test = (
        f"With the real classes it has {score:.2f}: p = {p:.3f}, from {count} permutations{share}, which allow no p "
        f"below {1 / (count + 1):.3f}."
    )
    if p_leak > ALPHA or excess.mean() < LEAST_EXCESS:
        return Finding("ok", f"{found}. {test}", values=values)
    names = case.names(np.concatenate([case.folds[index].test for index in chosen]))
    return Finding(
        "error",
        f"{found}, in {first_few(names)}. Something other than the class gives the test labels away. {test}",
        f"Use folds that keep each {level.replace('trial', 'run')} on one side, see the confound and overlap findings, "
        "and check that no step of your own learns from test trials.",
        names,
        values,
    )
