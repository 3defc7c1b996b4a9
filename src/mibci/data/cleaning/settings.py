"""The ``clean`` settings, and the form that they take in a bundle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mibci.data.channels import check_names, find_channels
from mibci.data.cleaning.outliers import without_outliers
from mibci.errors import InputError, check_flag, check_number
from mibci.wording import series

# The steps that learn from a whole recording, in the order in which they are done.
_REPAIRS = {"bursts": "burst repair", "channels": "bad-channel interpolation", "eog": "EOG regression", "ica": "ICA"}


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """What is done about artefacts. No step sees a label, and none removes a test trial.

    Parameters
    ----------
    bursts : bool, default=False
        Replace brief, very large artefacts by a straight line, before any filter spreads them.
    channels : bool, default=False
        Interpolate each recording's flat and noisy channels.
    eog : bool or tuple of str, default=False
        Regress the EOG channels, or the channels that are named, out of the EEG of each recording.
    ica : bool, default=False
        Remove the independent components of each recording that follow the eyes.
    trials : bool, default=False
        Leave outlying trials out of each fold's training trials.
    threshold : float, default=5
        How many robust standard deviations make a trial an outlier.
    """

    bursts: bool = False
    channels: bool = False
    eog: bool | tuple[str, ...] = False
    ica: bool = False
    trials: bool = False
    threshold: float = 5.0

    def __post_init__(self) -> None:
        for name in ("bursts", "channels", "ica", "trials"):
            check_flag(f"clean.{name}", getattr(self, name))
        object.__setattr__(self, "threshold", check_number("clean.threshold", self.threshold, 2))
        if not isinstance(self.eog, bool):
            object.__setattr__(self, "eog", check_names("clean.eog", self.eog or ()) or False)
        if self.threshold != Cleaning.threshold and not self.trials:
            raise InputError("clean.threshold is a setting of clean.trials, which is off.\nAdd clean.trials=true.")

    @property
    def repairs(self) -> list[str]:
        """The keys of the chosen steps that change a recording's signal."""
        return [name for name in _REPAIRS if getattr(self, name)]

    @property
    def of_signal(self) -> "Cleaning | None":
        """Those steps alone, which are the key of what is cached of them."""
        return Cleaning(**{name: getattr(self, name) for name in self.repairs}) if self.repairs else None

    @property
    def fixed(self) -> None:
        """It has no weights until a model is fitted."""
        return None

    @property
    def test_data_used(self) -> str:
        return f"unlabelled recordings ({series(map(_REPAIRS.get, self.repairs))})" if self.repairs else "none"

    @property
    def methods_text(self) -> str:
        """What the report's methods say of it."""
        eog = series(self.eog) if isinstance(self.eog, tuple) else "the EOG"
        steps = {
            "bursts": "brief, very large artefacts were replaced by a straight line",
            "channels": "flat and noisy channels were interpolated",
            "eog": f"the EEG was regressed on {eog} and the residual kept",
            "ica": "independent components that correlated with the eyes were removed",
        }
        said = [f"In each recording, {series(map(steps.get, self.repairs))}."] if self.repairs else []
        if self.trials:
            said.append(
                f"Training trials in which a channel's log amplitude lay over {self.threshold:g} robust standard "
                "deviations from its median were left out, and all test trials were kept."
            )
        return " ".join(said)

    def to_average(self, covs: np.ndarray, causal: bool) -> np.ndarray:
        """The trials' covariances as alignment is to average them, so that no outlier decides their mean."""
        return without_outliers(covs, self.threshold, causal) if self.trials else covs


@dataclass(frozen=True, kw_only=True)
class FixedRegression:
    """EOG regression with the weights that were found in training, which needs no later sample.

    Parameters
    ----------
    eog : tuple of str
        The channels that are subtracted.
    channels : tuple of str
        Those from which they are.
    weights : tuple of tuple of float
        Of shape (n_channels, n_eog).
    """

    eog: tuple[str, ...]
    channels: tuple[str, ...]
    weights: tuple[tuple[float, ...], ...]

    def subtract(self, x: np.ndarray, names: Sequence[str], where: str) -> np.ndarray:
        """The samples ``x`` (n_chans, n_times), whose rows have these ``names``, without the EOG's share."""
        eog, rows = (find_channels(wanted, names, where, "clean.eog") for wanted in (self.eog, self.channels))
        cleaned = x.astype(float)
        cleaned[rows] -= np.array(self.weights) @ x[eog]
        return cleaned

    def to_average(self, covs: np.ndarray, causal: bool) -> np.ndarray:
        """A fitted model leaves no trial out."""
        return covs

    @property
    def fixed(self) -> "FixedRegression":
        return self
