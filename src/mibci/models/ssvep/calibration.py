"""Fitting an SSVEP decoder's classifier and thresholds to training windows."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mibci.data.ssvep import Roles
from mibci.errors import InputError, check_number
from mibci.models.ssvep.control import Control, Measured, best_threshold, confidence
from mibci.models.step import Step, has_own
from mibci.parts import hooks
from mibci.protocols.splits import stratified_parts

Setting = float | Literal["auto"] | None
# For a study that has no-control: the confidence when training has no example of it, and the limit in microvolts.
USUAL_THRESHOLD, USUAL_LIMIT = 0.2, 100.0
INNER_FOLDS = 4


@dataclass(frozen=True)
class Calibration:
    """How a ``Control`` is fitted to training windows.

    Parameters
    ----------
    classifier : estimator, optional
        One with ``predict_proba`` learns no-control as a class, and has no ``threshold``. One with ``similarities``
        learns only targets. Its argument ``targets``, if it has one, is given their labels.
    threshold, alpha_threshold, amplitude_limit : float, "auto" or None, default="auto"
        The rules of ``Control``. ``None`` turns one off.
    """

    classifier: Any = None
    threshold: Setting = "auto"
    alpha_threshold: Setting = "auto"
    amplitude_limit: Setting = "auto"

    def __post_init__(self) -> None:
        for key in ("threshold", "alpha_threshold", "amplitude_limit"):
            if isinstance(value := getattr(self, key), str | bool) and value != "auto":
                raise InputError(f"model.{key} must be a number, auto or null, not {value!r}.")
            if value not in ("auto", None):
                check_number(f"model.{key}", value, 0, 1 if key == "threshold" else math.inf)
        if self.classifier is not None and not (self.learns_no_control or has_own(self.classifier, "similarities")):
            raise InputError("model.classifier gives no probabilities.\nUse a classifier that has predict_proba.")

    @property
    def learns_no_control(self) -> bool:
        return hasattr(self.classifier, "predict_proba")

    def check(self, roles: Roles) -> list[str]:
        """Raise InputError for what would fail in every fold. Returns remarks for the user."""
        if len(roles.targets) < 2 and not (self.learns_no_control and roles.no_control is not None):
            raise InputError("This model compares targets, and there is only one.\nAdd one to data.events.")
        if self.classifier is None and len(set(roles.frequencies)) < len(roles.frequencies):
            raise InputError(
                "Two classes have the same frequency, and this model goes by frequency alone.\n"
                "Correct data.frequencies, or use model=trca if they differ in phase."
            )
        for step in [step for _, step in getattr(self.classifier, "steps", [])] or [self.classifier]:
            try:
                hooks(step, Step).check_settings()
            except ValueError as error:
                raise InputError(f"model.classifier: {error}") from error
        if self.learns_no_control and self.threshold not in ("auto", None):
            return ["model.threshold has no effect on a model that learns no-control as a class."]
        return []

    def fit(self, windows: Measured, labels: np.ndarray, groups: np.ndarray, roles: Roles) -> Control:
        """Fit the classifier and the thresholds. The windows of one trial share a value in ``groups``."""
        usual = None if roles.no_control is None else USUAL_LIMIT
        limit = usual if self.amplitude_limit == "auto" else self.amplitude_limit
        control = Control(roles=roles, shape=windows.features.shape[1:], limit=limit)
        kept = ~control.rejected(windows)
        if len(np.unique(labels[kept])) < min(2, len(np.unique(labels))):
            raise InputError(
                f"{(~kept).sum()} of {len(kept)} training windows exceed {limit:g} µV, which leaves too few.\n"
                "Check the units and preprocess.channels, or set model.amplitude_limit higher, or to null."
            )
        closed, resting = labels == roles.eyes_closed, labels == roles.no_control
        taught = kept & ~closed & (self.learns_no_control | ~resting)
        if self.classifier is not None:
            control = replace(control, classifier=self._taught(windows.features[taught], labels[taught], roles))
        if roles.eyes_closed is not None:
            control = replace(control, alpha_threshold=self._alpha_threshold(windows.alpha[kept], closed[kept]))
        if self.learns_no_control or (self.threshold == "auto" and roles.no_control is None):
            return control
        if self.threshold != "auto":
            return replace(control, threshold=self.threshold)
        idle = windows.features[kept & resting]
        aimed = self._unseen_confidence(control, windows.features[taught], labels[taught], groups[taught])
        if not len(idle) or not len(aimed):
            return replace(control, threshold=USUAL_THRESHOLD)
        return replace(control, threshold=best_threshold(confidence(control.scores(idle)), aimed))

    def _taught(self, x: np.ndarray, labels: np.ndarray, roles: Roles) -> Any:
        from sklearn.base import clone

        classifier = clone(self.classifier)
        settings = {key.rpartition("__")[2]: value for key, value in classifier.get_params().items()}
        if settings.get("n_neighbors", 0) > len(x):
            raise InputError(
                f"model.n_neighbors={settings['n_neighbors']} is more than the {len(x)} windows to learn from.\n"
                "Lower it, or train on more trials."
            )
        if "targets" in classifier.get_params():
            classifier.set_params(targets=roles.targets)
        return classifier.fit(x, labels)

    def _alpha_threshold(self, alpha: np.ndarray, closed: np.ndarray) -> float | None:
        if self.alpha_threshold != "auto":
            return self.alpha_threshold
        return best_threshold(alpha[~closed], alpha[closed]) if 0 < closed.sum() < len(closed) else None

    def _unseen_confidence(self, control: Control, x: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """A classifier is too sure of the windows that it was fitted to, so each is scored by one that was not."""
        if self.classifier is None:
            return confidence(control.scores(x))
        _, first, trial = np.unique(groups, return_index=True, return_inverse=True)
        if np.unique(labels[first], return_counts=True)[1].min() < INNER_FOLDS:
            return np.empty(0)
        parts, found = stratified_parts(labels[first], INNER_FOLDS)[trial], []
        for held in (parts == part for part in range(INNER_FOLDS)):
            inner = replace(control, classifier=self._taught(x[~held], labels[~held], control.roles))
            found.append(confidence(inner.scores(x[held])))
        return np.concatenate(found)
