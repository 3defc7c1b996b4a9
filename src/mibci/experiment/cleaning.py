"""A job's cleaning as its folds, its notes and its bundle see it. It is imported only when ``clean`` is set."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mibci.data.channels import channel_key, find_channels
from mibci.data.cleaning.outliers import FEWEST_TRIALS, outlying
from mibci.data.cleaning.repair import Repair
from mibci.data.cleaning.settings import Cleaning, FixedRegression
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError, listing
from mibci.wording import count, series


@dataclass(frozen=True)
class Variances:
    """Each channel's variance in each trial, (n_trials, n_chans)."""

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return trials.var(axis=-1, dtype=float)


class Cleaner:
    """A job's cleaning, bound to its data.

    Attributes
    ----------
    view : View
        What outliers are judged by: the cleaned and filtered trials' variances, before any alignment.
    """

    def __init__(self, cleaning: Cleaning, recipe: Preprocessing, dataset: Dataset) -> None:
        self.cleaning, self.dataset = cleaning, dataset
        self.view = View(replace(recipe, align=None), (Variances(),))

    def without_outliers(self, fold: Fold) -> Fold:
        """The fold without its outlying training trials, each judged by the other training trials of its session."""
        if not self.cleaning.trials or len(fold.rejected):
            return fold
        known, variances = fold.known, self.dataset.view(self.view).values
        by_session = self.dataset.table.iloc[known].groupby(["subject", "session"], sort=False).indices
        sessions = [known[places] for places in by_session.values()]
        small = [rows for rows in sessions if len(rows) < FEWEST_TRIALS]
        groups = [rows for rows in sessions if len(rows) >= FEWEST_TRIALS] + ([np.concatenate(small)] if small else [])
        recordings, threshold = self.dataset.table["recording"].to_numpy(), self.cleaning.threshold
        found = [rows[outlying(variances[rows], threshold, recordings[rows])] for rows in groups]
        rejected = np.sort(np.concatenate(found))
        train, valid, own = (rows[~np.isin(rows, rejected)] for rows in (fold.train, fold.valid, fold.calibration))
        if len(fold.valid) and not len(valid):  # Early stopping must have something to go by.
            valid, rejected = fold.valid, np.setdiff1d(rejected, fold.valid)
        return replace(fold, train=train, valid=valid, calibration=own, rejected=rejected)

    def remarks(self, folds: Sequence[Fold]) -> list[str]:
        """What each step does to this study. Raises InputError if a fold would lose a class."""
        dataset, cleaned = self.dataset, [self.without_outliers(fold) for fold in folds]
        dataset.prepare([self.view])
        said = _repairs(self.cleaning.of_signal, dataset) if self.cleaning.of_signal else []
        for fold, rest in zip(folds, cleaned, strict=True):
            if len(lost := np.setdiff1d(dataset.labels[fold.known], dataset.labels[rest.known])):
                raise InputError(
                    f"clean.trials would leave {fold.name} no training trial of class {dataset.classes[lost[0]]}.\n"
                    "Look for an artefact that follows that class, or set clean.trials=false."
                )
        if len(rows := np.unique(np.concatenate([fold.rejected for fold in cleaned]))):
            said.append(
                f"clean.trials left {len(rows)} of {len(dataset.table)} trials out of training, in some or all folds: "
                f"{_trials(dataset, rows)}. Test trials are never left out."
            )
        return said or ["The cleaning found nothing to change."]

    def check_portable(self) -> None:
        """Raise InputError for the steps that cannot run on a live stream."""
        _check_portable(self.cleaning)


def _trials(dataset: Dataset, rows: np.ndarray) -> str:
    groups = dataset.table.iloc[rows].groupby("recording")["trial"]
    return listing((f"{dataset.pieces[number].entry.name} (trial {listing(own, 6)})" for number, own in groups), 6)


def _repairs(cleaning: Cleaning, dataset: Dataset) -> list[str]:
    found: dict[str, list[str]] = defaultdict(list)
    for piece in (piece for piece in dataset.pieces if piece.trials.trial):
        meta, name = piece.get(Repair(cleaning)).meta, piece.entry.name
        piece.release()
        if meta.get("bursts"):
            found["clean.bursts replaced bursts by a straight line"].append(f"{name} ({meta['bursts']:.2g} s)")
        if meta.get("interpolated"):
            found["clean.channels interpolated bad channels"].append(f"{name} ({listing(meta['interpolated'])})")
        if meta.get("averaged"):
            what = "clean.channels put the mean of the good channels in place of bad ones, for lack of positions,"
            found[what].append(f"{name} ({listing(meta['averaged'])})")
        if meta.get("eog"):
            found[f"clean.eog regressed {series(meta['eog'])} out of the EEG"].append(name)
        if meta.get("components"):
            found["clean.ica removed components that follow the eyes"].append(f"{name} ({meta['components']})")
    return [f"{what} in {count(len(places), 'recording')}: {listing(places, 6)}." for what, places in found.items()]


def _check_portable(cleaning: Cleaning) -> None:
    if whole := [f"clean.{name}" for name in cleaning.repairs if name != "eog"]:
        raise InputError(
            f"{series(whole)} must see a whole recording, which a bundle or a live stream cannot do.\n"
            f"Add {' '.join(f'{key}=false' for key in whole)}, and leave bad channels out with data.exclude. "
            "clean.trials and clean.eog can be kept."
        )


def frozen(recipe: Preprocessing, dataset: Dataset, fold: Fold) -> FixedRegression | None:
    """What is left of the cleaning of a ``recipe`` with its channels spelt out, once the model is fitted.

    That is the EOG regression, with the mean of the weights of the recordings that the fold trains on.
    """
    assert isinstance(recipe.clean, Cleaning)
    _check_portable(recipe.clean)
    if recipe.clean.of_signal is None:
        return None
    repair, each = Repair(recipe.clean.of_signal), []
    pieces = [dataset.pieces[number] for number in dataset.table["recording"].iloc[fold.known].unique()]
    eog = tuple(pieces[0].get(repair).meta["eog"])
    channels = tuple({channel_key(n): n for n in (*(recipe.channels or ()), *(recipe.reference or ()))}.values())
    for piece in pieces:
        names, matrix = piece.get(repair).meta["names"], piece.array(repair)
        rows, columns = (find_channels(wanted, names, piece.entry.name, "clean.eog") for wanted in (channels, eog))
        each.append((np.eye(len(matrix)) - matrix)[np.ix_(rows, columns)])
    return FixedRegression(eog=eog, channels=channels, weights=tuple(map(tuple, np.mean(each, axis=0).tolist())))
