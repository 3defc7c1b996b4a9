"""Classifying a subject by whose networks forecast their average response best."""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from mibci.data.trials import Layout
from mibci.errors import InputError, check_integer, listing
from mibci.features.erp.windows import WINDOWS, Windows, check_windows, window_samples
from mibci.models.decisions import ABSTAINED, decide
from mibci.models.erp import delay_networks
from mibci.models.erp.classifiers import shares
from mibci.models.erp.delay_networks import Examples
from mibci.storage.digest import array_digest, derive_seed, digest

# A single step ahead is no recursive forecast.
SHORTEST_FORECAST = 2
REMEMBERED_BYTES = 256 * 2**20
SHOWN_CHANNELS = ("Pz", "Cz")


class Trained(NamedTuple):
    """One class's networks for one window, a row for each channel. A signal is scaled as ``(x - centre) / radius``."""

    parameters: np.ndarray
    centre: np.ndarray
    radius: np.ndarray
    curves: np.ndarray


# Keyed by all that decides a fit. Leave-pair-out has n0 * n1 folds, but only n0 + n1 sets of one class's subjects.
_remembered: OrderedDict[str, Trained] = OrderedDict()


def forecast(step: Callable[[np.ndarray], np.ndarray], seed: np.ndarray, n_steps: int) -> np.ndarray:
    """Continue ``seed`` (..., n_inputs) by feeding back what ``step`` predicts from the latest values."""
    n_inputs = seed.shape[-1]
    series = np.concatenate([seed, np.empty((*seed.shape[:-1], n_steps))], axis=-1)
    for time in range(n_steps):
        series[..., n_inputs + time] = step(series[..., time : n_inputs + time])
    return series[..., n_inputs:]


def closest(forecasts: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean squared errors of (n_classes, ..., n_steps), and the class with the lowest. A tie or NaN abstains."""
    errors = np.square(forecasts - truth).mean(axis=-1)
    winners = decide(-errors.reshape(len(errors), -1).T, abstains=True).reshape(errors.shape[1:])
    return errors, np.where(np.isnan(errors).any(axis=0), ABSTAINED, winners)


class Forecaster(ClassifierMixin, BaseEstimator):
    """Classifies subjects by which class's time-delay networks forecast their average response best.

    It takes averages (n_subjects, n_chans, n_times), and trains a network for each class, channel and window. Each is
    given the window's first samples and forecasts the rest. Every channel and window then has one vote, for the class
    whose forecast is nearest, and the probabilities are the shares of those votes.

    Parameters
    ----------
    windows : mapping of str to (float, float), optional
        In milliseconds; by default ``mibci.features.erp.WINDOWS``. Those too short to forecast are skipped.
    n_inputs : int, default=30
        How many of the latest samples a network is given.
    hidden : sequence of int, default=(30, 20, 10)
        The width of each hidden layer.
    iterations : int, default=100
        The most steps of L-BFGS.
    patience : int, default=5
        A network stops after this many steps without a better loss.
    n_valid : int, default=4
        How many of a class's subjects are kept for early stopping, but never more than half of them.
    layout : Layout, optional
        Of the averages. It is needed, and a model fills it in.
    random_state : int, optional
        Seeds the initial weights and the choice of validation subjects.

    Attributes
    ----------
    windows_ : dict
        The first sample of each window that is used, and the one after its last.
    history_ : list of dict
        The networks' median losses in each epoch.
    """

    methods_name = "time-delay network forecasters"
    consumes = "signal"

    def __init__(
        self,
        windows: Windows | None = None,
        n_inputs: int = 30,
        hidden: Sequence[int] = (30, 20, 10),
        iterations: int = 100,
        patience: int = 5,
        n_valid: int = 4,
        layout: Layout | None = None,
        random_state: int | None = None,
    ) -> None:
        self.windows = windows
        self.n_inputs = n_inputs
        self.hidden = hidden
        self.iterations = iterations
        self.patience = patience
        self.n_valid = n_valid
        self.layout = layout
        self.random_state = random_state

    def check_settings(self) -> None:
        check_windows(self._windows)
        for key in ("n_inputs", "iterations", "patience"):
            check_integer(f"model.{key}", getattr(self, key), 1)
        check_integer("model.n_valid", self.n_valid)
        if not isinstance(self.hidden, list | tuple):
            raise InputError(f"model.hidden must list the layers' widths, as in [30,20,10], not {self.hidden!r}.")
        for width in self.hidden:
            check_integer("model.hidden", width, 1)

    @property
    def _windows(self) -> Windows:
        return WINDOWS if self.windows is None else self.windows

    def _usable(self, layout: Layout) -> dict[str, list[int]]:
        every, least = window_samples(self._windows, layout), self.n_inputs + SHORTEST_FORECAST
        usable = {name: [part.start, part.stop] for name, part in every.items() if part.stop - part.start >= least}
        if not usable:
            raise InputError(
                f"No window has the {least} samples that the forecaster needs at {layout.sfreq:g} Hz.\n"
                "Lower model.n_inputs, widen model.windows, or raise preprocess.sfreq."
            )
        return usable

    def check_layout(self, layout: Layout) -> list[str]:
        short = [name for name in check_windows(self._windows) if name not in self._usable(layout)]
        cause = f"too short to forecast from {self.n_inputs} samples at {layout.sfreq:g} Hz"
        return [f"The forecaster skips {listing(short)}: {cause}."] if short else []

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        if self.layout is None:
            raise ValueError("Forecaster needs the averages' layout, to place its windows.")
        self.classes_, self.windows_ = np.unique(y), self._usable(self.layout)
        self.networks_, curves = {}, []
        for name, (first, last) in self.windows_.items():
            each = [self._trained(X[np.asarray(y) == label, :, first:last], name) for label in self.classes_]
            self.networks_[name] = [np.stack(part) for part in zip(*(one[:3] for one in each), strict=True)]
            curves += [one.curves for one in each]
        self.history_ = _history(curves)
        return self

    def _trained(self, series: np.ndarray, window: str) -> Trained:
        seed = derive_seed(self.random_state, window)
        key = digest(array_digest(series), seed, self._sizes, self.iterations, self.patience, self.n_valid)
        if key not in _remembered:
            _remembered[key] = self._train(series, np.random.default_rng(seed))
        _remembered.move_to_end(key)
        trained = _remembered[key]
        while len(_remembered) * trained.parameters.nbytes > REMEMBERED_BYTES:
            _remembered.popitem(last=False)
        return trained

    @property
    def _sizes(self) -> list[int]:
        return [self.n_inputs, *self.hidden]

    def _train(self, series: np.ndarray, rng: np.random.Generator) -> Trained:
        start, order = delay_networks.initial(self._sizes, series.shape[1], rng), rng.permutation(len(series))
        low, high = (extreme.reduce(series, axis=(0, 2))[:, None] for extreme in (np.fmin, np.fmax))
        centre, radius = (high + low) / 2, np.where(high > low, (high - low) / 2, 1.0)
        held, used = np.split(((series - centre) / radius)[order], [min(self.n_valid, len(series) // 2)])
        training, validation = Examples.of(used, self.n_inputs), Examples.of(held, self.n_inputs)
        best, curves = delay_networks.train(start, self._sizes, training, validation, self.iterations, self.patience)
        # A network that had nothing to learn from must have no vote.
        untrained = ~training.shares.any(axis=1)
        centre[untrained], curves[untrained] = np.nan, np.nan
        return Trained(best, centre, radius, curves)

    def forecasts(self, X: np.ndarray, window: str) -> np.ndarray:
        """(n_classes, n_subjects, n_chans, n_steps) in microvolts."""
        (first, last), (parameters, centre, radius) = self.windows_[window], self.networks_[window]
        network = delay_networks.layers(parameters.reshape(-1, parameters.shape[-1]).astype(float), self._sizes)
        centre, radius = centre[..., None], radius[..., None]
        seed = (X[:, :, first : first + self.n_inputs].swapaxes(0, 1) - centre) / radius
        scaled = forecast(
            lambda latest: delay_networks.activations(network, latest.mT)[-1][:, 0],
            seed.reshape(-1, len(X), self.n_inputs),
            last - first - self.n_inputs,
        )
        return (scaled.reshape(*seed.shape[:-1], -1) * radius + centre).swapaxes(1, 2)

    def cell_votes(self, X: np.ndarray) -> np.ndarray:
        """(n_subjects, n_chans, n_windows): the place in ``classes_`` of the nearest forecast, or ``ABSTAINED``."""
        truths = {name: X[:, :, first + self.n_inputs : last] for name, (first, last) in self.windows_.items()}
        return np.stack([closest(self.forecasts(X, name), truth)[1] for name, truth in truths.items()], axis=-1)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return shares((self.cell_votes(X)[..., None] == np.arange(len(self.classes_))).sum(axis=(1, 2)))

    def predict(self, X: np.ndarray) -> np.ndarray:
        """The first class on a tie. In a study, a tie is an abstention."""
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def subject_details(self, X: np.ndarray, subjects: Sequence[str]) -> dict[str, Any]:
        labels = np.append(self.classes_, ABSTAINED)[self.cell_votes(X)]
        return {"cells": {"windows": list(self.windows_), "votes": dict(zip(subjects, labels.tolist(), strict=True))}}

    def examples(self, X: np.ndarray, subjects: Sequence[str]) -> dict[str, Any]:
        """Forecasts to plot, of a channel that is chosen by its name and not by its score."""
        assert self.layout is not None
        names, layout = self.layout.channels, self.layout
        channel = names.index(next((name for name in SHOWN_CHANNELS if name in names), names[0]))
        windows = {
            name: {
                "times": _plain(1000 * (layout.tmin + np.arange(first, last) / layout.sfreq)),
                "truth": _plain(X[:, channel, first:last]),
                "forecasts": _plain(self.forecasts(X, name)[:, :, channel].swapaxes(0, 1)),
            }
            for name, (first, last) in self.windows_.items()
        }
        shown = {"subjects": list(subjects), "labels": self.classes_.tolist(), "channel": names[channel]}
        return {"forecasts": {**shown, "windows": windows}}


def _plain(values: np.ndarray) -> list[Any]:
    """JSON has no NaN."""
    return np.where(np.isnan(values), np.array(None), values.round(3)).tolist()


def _history(curves: list[np.ndarray]) -> list[dict[str, float]]:
    """The median losses of each epoch in which at least half of the networks were still training."""
    n_epochs = max(part.shape[1] for part in curves)
    padding = (((0, 0), (0, n_epochs - part.shape[1]), (0, 0)) for part in curves)
    every = np.concatenate(
        [np.pad(part, pad, constant_values=np.nan) for part, pad in zip(curves, padding, strict=True)]
    )
    known, rows = ~np.isnan(every), []
    for epoch in np.flatnonzero(2 * known[..., 0].sum(axis=0) >= max(known[:, 0, 0].sum(), 1)):
        losses = {name: every[known[:, epoch, i], epoch, i] for i, name in enumerate(("train_loss", "valid_loss"))}
        rows.append({"epoch": int(epoch) + 1, **{name: float(np.median(x)) for name, x in losses.items() if len(x)}})
    return rows
