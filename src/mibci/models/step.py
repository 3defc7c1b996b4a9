"""What a scikit-learn step may tell mibci, beyond scikit-learn's own interface."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from mibci.data.trials import Layout


class Step:
    """The optional hooks of a step, with their defaults. A step has any of them, and need not inherit from this.

    Arguments named ``random_state``, ``channels``, ``sfreq`` or ``layout`` are filled in where they are ``None``.

    Attributes
    ----------
    methods_name, short_name : str
        What the report's methods and tables call it. They are not inherited; the default is the class's name.
    consumes : {"signal", "covariance", "flat"}, optional
        What it takes as the first step. By default scikit-learn's own steps get flat rows, and others the signal.
    reads_blocks : bool
        Whether it takes a ``TrialArray``, which stays on disk, in place of an array.
    fewest_features : int
        The number of features that it needs.
    class_patterns_ : mapping
        Of a fitted first step: for each class's label, a value for each channel. They are drawn as scalp maps.
    pattern_title : str
        The title of such a map, with ``{}`` for the class's name.
    history_ : list of dict
        Of a fitted last step in a subject-level model: a row for each epoch of its training.

    Other Parameters
    ----------------
    layout : Layout
        The channels, rate, length and classes of the trials.
    X : ndarray
        The test trials, as this step gets them.
    subjects : sequence of str
        The test subjects' names, one for each row of ``X``.
    """

    methods_name: str = ""
    short_name: str = ""
    consumes: str | None = None
    reads_blocks: bool = False
    fewest_features: int = 0
    class_patterns_: Mapping[int, np.ndarray] = MappingProxyType({})
    pattern_title: str = "Pattern of {}"
    history_: Sequence[dict[str, float]] = ()

    def check_settings(self: Any) -> None:
        """Raise ValueError for a bad argument, before any fold is fitted. By default scikit-learn checks them."""
        if hasattr(self, "_parameter_constraints"):
            self._validate_params()

    def check_layout(self, layout: Layout) -> list[str]:
        """Raise InputError if it cannot be fitted to such trials. Returns remarks for the user."""
        return []

    def log_variances(self, X: Any) -> dict[str, np.ndarray]:
        """Of a first step: the test trials' log-variances for the report to plot, (n_trials, n) under a title."""
        return {}

    def details(self, X: Any) -> dict[str, Any]:
        """Of a last step: plain values about the test trials, which are stored in ``details.json``."""
        return {}

    def subject_details(self, X: Any, subjects: Sequence[str]) -> dict[str, Any]:
        """The same in a subject-level model, where X has a row for each of the test ``subjects``."""
        return {}

    def examples(self, X: Any, subjects: Sequence[str]) -> dict[str, Any]:
        """As ``subject_details``, for a few subjects of the first fold alone."""
        return {}

    def similarities(self, X: Any) -> np.ndarray:
        """Of an SSVEP classifier without ``predict_proba``: how like each target each window is."""
        raise NotImplementedError


def has_own(step: Any, hook: str) -> bool:
    """Whether a step gives this hook itself. It spares the work of making the input for a default."""
    return getattr(type(step), hook, None) not in (None, getattr(Step, hook))
