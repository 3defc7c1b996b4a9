"""The bank itself: it runs the chosen families over trials, and names their columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np
import pandas as pd

from mibci.data.trials import Layout
from mibci.errors import InputError, check_positive, import_extra
from mibci.features.bank.differential_asymmetry import DifferentialAsymmetry
from mibci.features.bank.differential_entropy import DifferentialEntropy
from mibci.features.bank.dwt_bior import Biorthogonal
from mibci.features.bank.dwt_db4 import Daubechies
from mibci.features.bank.family import Family, Signals
from mibci.features.bank.grid import Grid
from mibci.features.bank.hilbert_huang import HilbertHuang
from mibci.features.bank.hjorth import Hjorth
from mibci.features.bank.hoc import Crossings
from mibci.features.bank.hos import HigherOrderSpectra
from mibci.features.bank.nonstationarity import NonStationarity
from mibci.features.bank.pairs import find_pairs
from mibci.features.bank.rational_asymmetry import RationalAsymmetry
from mibci.features.bank.settings import Settings
from mibci.features.bank.statistics import Statistics
from mibci.features.bank.stft import ShortTimePower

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
    """A ``Transform`` from each trial to a row of features. ``Settings`` has the arguments.

    Columns run over the families, within each over its channels or pairs, and within each of those over its measures.
    """

    activity: ClassVar[str] = "Extracting features of"

    def __call__(self, trials: np.ndarray, sfreq: float, channels: Sequence[str]) -> np.ndarray:
        """trials: (n_trials, n_chans, n_times) in microvolts. Returns float64 (n_trials, n_columns)."""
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
