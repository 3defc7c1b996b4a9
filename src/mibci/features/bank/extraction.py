"""The bank itself: it runs the chosen families over trials, and names and counts their columns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from mibci.data.trials import Layout, TrialArray, blocks
from mibci.errors import InputError, check_positive, import_extra
from mibci.features.bank.families.asymmetry import DifferentialAsymmetry, RationalAsymmetry, find_pairs
from mibci.features.bank.families.dwt import Biorthogonal, Daubechies
from mibci.features.bank.families.spectral import DifferentialEntropy, HigherOrderSpectra, HilbertHuang, ShortTimePower
from mibci.features.bank.families.temporal import Crossings, Hjorth, NonStationarity, Statistics
from mibci.features.bank.family import Family, Grid, Signals
from mibci.features.bank.settings import Settings

KINDS: dict[str, type[Family]] = {
    "statistics": Statistics,
    "hjorth": Hjorth,
    "nonstationarity": NonStationarity,
    "hoc": Crossings,
    "stft": ShortTimePower,
    "hos": HigherOrderSpectra,
    "hilbert_huang": HilbertHuang,
    "dwt_bior": Biorthogonal,
    "dwt_db4": Daubechies,
    "rational_asymmetry": RationalAsymmetry,
    "differential_asymmetry": DifferentialAsymmetry,
    "differential_entropy": DifferentialEntropy,
}
# Signals are taken this many samples at a time, so that a family's temporary arrays stay in the processor's cache.
BATCH_SAMPLES = 1 << 16


@dataclass(frozen=True, kw_only=True)
class FeatureBank(Settings):
    """The bank of hand-made features: a ``Transform`` from each trial to a row.

    Columns run over the families, within each over its channels or pairs, and within each of those over its measures.

    Parameters
    ----------
    **settings
        The fields of ``mibci.features.bank.settings.Settings``.
    """

    activity: ClassVar[str] = "Extracting features of"

    def __call__(self, trials: np.ndarray, sfreq: float, channels: Sequence[str]) -> np.ndarray:
        """From trials (n_trials, n_chans, n_times) in microvolts to float64 (n_trials, n_columns)."""
        trials = np.asarray(trials)
        if trials.ndim != 3 or trials.shape[1] != len(channels):
            raise InputError(
                f"The feature bank takes (n_trials, {len(channels)} channels, n_times), not the shape {trials.shape}."
            )
        if not np.isfinite(trials).all():
            raise InputError("The trials hold NaN or infinite values.\nLeave those trials out.")
        return _plan(self, tuple(channels), sfreq, trials.shape[2]).extract(trials)

    def columns(self, channels: Sequence[str], sfreq: float, n_times: int) -> pd.DataFrame:
        """A row for each column: name, family, measure, band, channel, and other, the second electrode of a pair.

        All are text, and empty where they do not apply. A column that draws on two bands has both: ``alpha+beta``.
        """
        return _plan(self, tuple(channels), sfreq, n_times).columns.copy()

    def check(self, layout: Layout) -> list[str]:
        """Raises InputError if the bank cannot work on such trials. Returns remarks on what it leaves out."""
        plan = _plan(self, tuple(layout.channels), layout.sfreq, layout.n_times)
        plan.check_packages()
        return [f"Feature bank: {remark}" for remark in plan.remarks]


class _Plan:
    """The families and pairs that one montage, rate and trial length allow."""

    def __init__(self, settings: Settings, channels: tuple[str, ...], sfreq: float, n_times: int) -> None:
        self.channels, self.grid = channels, Grid(settings, check_positive("sfreq", sfreq), n_times)
        chosen = {name: KINDS[name](self.grid) for name in settings.families or ()}
        paired = any(family.paired for family in chosen.values())
        self.pairs, on_pairs = find_pairs(settings, channels) if paired else ([], [])
        self.remarks = list(
            dict.fromkeys([*(said for family in chosen.values() for said in family.remarks), *on_pairs])
        )
        self.families = {name: one for name, one in chosen.items() if one.measures and (self.pairs or not one.paired)}
        if not self.families:
            lines = [f"The families {', '.join(chosen)} give no feature for these trials.", *self.remarks]
            raise InputError("\n".join([*lines, "Choose other families, or longer trials."]))

    def check_packages(self) -> None:
        for family in self.families.values():
            for package in family.packages:
                import_extra(package, "features")

    @cached_property
    def columns(self) -> pd.DataFrame:
        names = self.channels
        singles, pairs = [(name, "") for name in names], [(names[first], names[second]) for first, second in self.pairs]
        rows = [
            (
                ":".join(filter(None, (name, *measure, f"{channel}-{other}" if other else channel))),
                name,
                *measure,
                channel,
                other,
            )
            for name, family in self.families.items()
            for channel, other in (pairs if family.paired else singles)
            for measure in family.measures
        ]
        return pd.DataFrame(rows, columns=["name", "family", "measure", "band", "channel", "other"])

    def extract(self, trials: np.ndarray) -> np.ndarray:
        self.check_packages()
        n_trials, n_chans, n_times = trials.shape
        families = list(self.families.values())
        sizes = [len(family.measures) for family in families]
        values = [np.empty((n_trials * n_chans, size)) for size in sizes]
        step = max(BATCH_SAMPLES // n_times, 1)
        for start in range(0, n_trials * n_chans, step):
            rows = np.arange(start, min(start + step, n_trials * n_chans))
            signals = Signals(np.ascontiguousarray(trials[np.divmod(rows, n_chans)], dtype=np.float64), self.grid)
            for family, store in zip(families, values, strict=True):
                store[start : start + step] = family.values(signals)
        parts = []
        for family, store, size in zip(families, values, sizes, strict=True):
            part = store.reshape(n_trials, n_chans, size)
            if family.paired:
                first, second = np.transpose(self.pairs)
                part = family.contrast(part[:, first], part[:, second])
            parts.append(part.reshape(n_trials, part.shape[1] * size))
        return np.concatenate(parts, axis=1)


_plan = lru_cache(maxsize=8)(_Plan)


def tally(columns: pd.DataFrame, kept: np.ndarray) -> dict[str, dict[str, list[float]]]:
    """Count the bank's columns by family, band and electrode.

    A column of two bands, or of a pair of electrodes, counts half for each. One without a band counts for none.

    Parameters
    ----------
    columns : DataFrame
        As ``FeatureBank.columns`` gives them.
    kept : ndarray of int
        Positions in ``columns``.

    Returns
    -------
    dict
        Under ``family``, ``band`` and ``electrode``: each group's number of kept columns, and of all its columns.
    """
    table = columns.assign(kept=np.bincount(kept, minlength=len(columns)))
    tallies = {}
    for kind, fields in (("family", ["family"]), ("band", ["band"]), ("electrode", ["channel", "other"])):
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for key, own in table.groupby(fields, sort=False)["kept"]:
            groups = [name for name in (key[0].split("+") if kind == "band" else key) if name]
            for name in groups:
                totals[name] += np.array([own.sum(), len(own)]) / len(groups)
        tallies[kind] = {name: total.round(6).tolist() for name, total in totals.items()}
    return tallies


class BankFeatures(TransformerMixin, BaseEstimator):
    """The feature bank as a scikit-learn transformer of (n_trials, n_chans, n_times). It learns nothing.

    Parameters
    ----------
    bank : FeatureBank, optional
        By default ``FeatureBank()``.
    sfreq : float, optional
        The sampling rate in Hz. It is needed, and a model fills it in.
    channels : sequence of str, optional
        The channels' names. They are needed too, and a model fills them in.

    Attributes
    ----------
    n_times_ : int
        The trials' length in the fit, which later trials must have too.
    """

    consumes = "signal"
    reads_blocks = True

    def __init__(
        self, bank: FeatureBank | None = None, sfreq: float | None = None, channels: Sequence[str] | None = None
    ) -> None:
        self.bank = bank
        self.sfreq = sfreq
        self.channels = channels

    def check_settings(self) -> None:
        if not isinstance(self.bank, FeatureBank | None):
            raise InputError(f"bank must be a mibci.features.bank.FeatureBank, not {self.bank!r}.")
        if self.channels is None:
            raise InputError("channels is not set.\nGive the channels' names, by which the bank finds its pairs.")
        check_positive("sfreq", self.sfreq)

    def fit(self, X: Any, y: Any = None) -> Self:
        self.check_settings()
        self.n_times_ = np.shape(X)[-1]
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        self.check_settings()
        if np.shape(X)[-1] != getattr(self, "n_times_", np.shape(X)[-1]):
            raise InputError(f"The trials have {np.shape(X)[-1]} samples, but those of the fit had {self.n_times_}.")
        bank, sfreq, channels = self._parts()
        return np.concatenate([bank(block, sfreq, channels) for _, block in blocks(X)])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns depend on the trials' length, so this needs a ``fit``."""
        check_is_fitted(self, "n_times_")
        bank, sfreq, channels = self._parts()
        return bank.columns(channels, sfreq, self.n_times_)["name"].to_numpy(object)

    def _parts(self) -> tuple[FeatureBank, float, tuple[str, ...]]:
        return self.bank or FeatureBank(), float(self.sfreq or 0), tuple(map(str, np.ravel(np.asarray(self.channels))))
