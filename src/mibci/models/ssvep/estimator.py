"""The SSVEP model: a feature of each window, perhaps a classifier, and the rules of ``Control``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mibci.data.channels import check_names, find_channels
from mibci.data.dataset import Dataset
from mibci.data.fold import FoldData
from mibci.data.preprocessing import Preprocessing
from mibci.data.ssvep import Roles, check_frequencies, find_roles
from mibci.data.trials import Layout
from mibci.data.views import AnyView, View
from mibci.errors import InputError, check_positive, listing
from mibci.features.ssvep import Feature, Measure
from mibci.models.base import Estimator, Training
from mibci.models.frozen.model import FrozenPart
from mibci.models.methods import input_text, steps_text
from mibci.models.ssvep.calibration import Calibration, Setting
from mibci.models.ssvep.control import Control, Measured
from mibci.parts import Settings
from mibci.wording import arguments_text, named

ALPHA_CHANNELS = ("O1", "O2")
WINDOW_LENGTHS = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0)
LARGE_BYTES = 2**19


class SsvepEstimator(Estimator):
    """An SSVEP decoder: a feature of each window, perhaps a classifier, and rules for no-control and closed eyes.

    Parameters
    ----------
    feature : mibci.features.ssvep.Feature
        What is computed from each window. Without a classifier, it must be a score for each target.
    classifier : estimator, optional
        What is fitted to the features. One with ``predict_proba`` learns no-control as a class, and has no
        ``threshold``. One with ``similarities`` learns only targets.
    frequencies : mapping of str to float, optional
        Each class's stimulus frequency in Hz. By default they are read from the names of the classes.
    channels, alpha_channels : sequence of str, optional
        Those of the preprocessed channels that the feature and the eyes-closed detector read. By default they are their
        usual ones, or all if the data lacks those.
    threshold : float, "auto" or None, default="auto"
        The confidence, from 0 to 1, under which a window is no-control. ``auto`` calibrates it on the training trials,
        if a class stands for no-control. ``None`` turns this rule off, as it does the next two.
    alpha_threshold : float, "auto" or None, default="auto"
        The alpha power over which the eyes are closed, if a class stands for that. ``auto`` calibrates it.
    amplitude_limit : float, "auto" or None, default="auto"
        Microvolts over which a window is no-control. ``auto`` is 100 if a class stands for no-control, and else off.
    sweep : sequence of float or bool, default=True
        Window lengths in seconds. For the report, it is also fitted and tested on so much of each trial's start.
        ``True`` is 1 to 5 s in steps of 0.5 s.

    Attributes
    ----------
    control : Control
        The decoder as fitted to whole trials.
    """

    part_id = "mibci.models.flicker.FlickerDecoder"
    trains = False
    abstains = True

    def __init__(
        self,
        feature: Feature,
        classifier: Any = None,
        frequencies: Mapping[str, float | None] | None = None,
        channels: Sequence[str] | None = None,
        alpha_channels: Sequence[str] | None = None,
        threshold: Setting = "auto",
        alpha_threshold: Setting = "auto",
        amplitude_limit: Setting = "auto",
        sweep: Sequence[float] | bool | None = True,
    ) -> None:
        super().__init__()
        if not isinstance(feature, Feature):
            raise InputError("model.feature is not an SSVEP feature.\nGive it a _target_ in mibci.features.ssvep.")
        self.feature, self._frequencies = feature, check_frequencies(frequencies)
        self._calibration = Calibration(classifier, threshold, alpha_threshold, amplitude_limit)
        self._channels, self._alpha_channels = channels, alpha_channels
        lengths: Any = WINDOW_LENGTHS if sweep is True else sweep or ()
        lengths = lengths if isinstance(lengths, list | tuple) else [lengths]
        self._lengths = sorted(check_positive("model.sweep", seconds) for seconds in lengths)

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        if "feature" not in arguments:
            return super().methods_text(arguments, run)
        rules = {k: v for k, v in arguments.items() if k not in ("feature", "classifier", "sweep") and v is not None}
        stages = steps_text([arguments["feature"], arguments.get("classifier")], run)
        text = f"was {named(stages, arguments_text(rules))}."
        if "auto" in rules.values():
            text += " Thresholds given as auto were calibrated on each fold's training trials."
        return f"{text} It was offered {input_text(run)}."

    def views(self, recipe: Preprocessing) -> tuple[AnyView, ...]:
        return (self._trials(recipe),)

    def _trials(self, recipe: Preprocessing) -> View:
        """Under ``per_trial`` they are left unfiltered, since a window must be cropped before it is filtered."""
        return View(replace(recipe, band=None) if recipe.per_trial and not recipe.align else recipe)

    def derived_views(self, recipe: Preprocessing, layout: Layout) -> tuple[View, ...]:
        return tuple(map(self._trials(recipe).then, self._measures(recipe, layout)))

    def _measures(self, recipe: Preprocessing, layout: Layout) -> list[Measure]:
        """One for each window length, and last one for the whole trial."""
        roles = find_roles(layout.classes, self._frequencies)
        channels, alpha_channels = self._chosen(layout, roles)
        whole = Measure(
            feature=self.feature,
            frequencies=roles.frequencies,
            n_times=layout.n_times,
            band=recipe.band or (None, None),
            order=None if self._trials(recipe).recipe.band else recipe.order,
            channels=channels,
            alpha_channels=alpha_channels,
        )
        lengths = {min(round(seconds * layout.sfreq), layout.n_times) for seconds in self._lengths} | {layout.n_times}
        return [replace(whole, n_times=length) for length in sorted(lengths)]

    def _chosen(self, layout: Layout, roles: Roles) -> tuple[tuple[str, ...], tuple[str, ...]]:
        channels = _choose("model.channels", self._channels, self.feature.usual_channels, layout)
        alpha_channels = _choose("model.alpha_channels", self._alpha_channels, ALPHA_CHANNELS, layout)
        return channels, () if roles.eyes_closed is None else alpha_channels

    def check(self, layout: Layout) -> list[str]:
        roles = find_roles(layout.classes, self._frequencies)
        said = self._calibration.check(roles)
        shortest, slowest = min([layout.n_times / layout.sfreq, *self._lengths]), min(roles.frequencies)
        if shortest * slowest < 1:
            raise InputError(
                f"A window of {shortest:g} s holds less than one cycle of {slowest:g} Hz.\n"
                "Lengthen data.tmax or model.sweep."
            )
        if not self._frequencies:
            hertz = listing(f"{value:g}" for value in roles.frequencies)
            said.append(f"The stimulus frequencies are taken from the names of the classes: {hertz} Hz.")
        keys, given = ("channels", "alpha_channels"), (self._channels, self._alpha_channels)
        usual = (self.feature.usual_channels, ALPHA_CHANNELS)
        for key, own, wanted, used in zip(keys, given, usual, self._chosen(layout, roles), strict=True):
            if own is None and used and (lacking := [name for name in wanted if name not in used]):
                said.append(f"model.{key} is {listing(used)}, since the trials lack {listing(lacking)}.")
        return said

    def check_data(self, dataset: Dataset, recipe: Preprocessing) -> list[str]:
        layout, said = dataset.layout(recipe), []
        recipe.check_rate(layout.sfreq, "The data")
        measure = self._measures(recipe, layout)[-1]
        stimulus = measure.stimulus(layout.sfreq)
        stimulus.check()
        row = measure(np.zeros((1, len(layout.channels), layout.n_times)), layout.sfreq, layout.channels)
        if row.nbytes > LARGE_BYTES:
            said.append(
                f"This model caches {row.nbytes / 2**20:.1f} MB for each trial, and more for each window length. "
                "Keep preprocess.channels to those over the visual cortex, or set model.sweep=false."
            )
        exposed = 1 if self.feature.avoids_mains else self.feature.n_harmonics
        for mains in stimulus.mains_among(exposed) - set(recipe.notch or ()):
            said.append(
                f"A harmonic of a stimulus frequency lies at {mains:g} Hz. If that is your mains frequency, set "
                f"preprocess.notch={mains:g}, or fewer model.harmonics."
            )
        spare = [name for name in dataset.pieces[0].facts["eog"] if "aux" in name.casefold()]
        if spare and recipe.channels is None:
            names = ",".join((*layout.channels, *spare))
            said.append(
                f"{listing(spare)} is not used. If it is over the visual cortex, set 'preprocess.channels=[{names}]'."
            )
        return said

    def _windows(self, data: FoldData) -> list[tuple[Measure, View]]:
        trials = self._trials(data.recipe)
        return [(measure, trials.then(measure)) for measure in self._measures(data.recipe, data.layout(trials))]

    def _whole(self, data: FoldData) -> View:
        return self._windows(data)[-1][1]

    def _fit(self, data: FoldData, measure: Measure, view: View) -> Control:
        rows, shape = data.fold.training_rows(), self.feature.shape(len(measure.channels), measure.n_times)
        windows, groups = Measured.of(data.values(view).subset(rows), shape), data.table["group"].to_numpy()[rows]
        return self._calibration.fit(windows, data.labels[rows], groups, find_roles(data.classes, self._frequencies))

    def fit(self, data: FoldData, training: Training) -> None:
        self.control = self._fit(data, *self._windows(data)[-1])

    def predict_proba(self, data: FoldData) -> np.ndarray:
        return self.control.probabilities(data.values(self._whole(data)).subset(data.fold.test))

    def portable(self, data: FoldData) -> list[FrozenPart]:
        return [FrozenPart(self._whole(data), self.control)]

    def details(self, data: FoldData) -> dict[str, Any]:
        """For each length of window, its thresholds, and for each test trial what was measured and decided."""
        found, whole = [], self._whole(data)
        for measure, view in self._windows(data):
            control = self.control if view == whole else self._fit(data, measure, view)
            seconds = measure.n_times / data.layout(view).sfreq
            found.append({"seconds": seconds, **control.account(data.values(view).subset(data.fold.test))})
        trials = data.table[["subject", "session", "run", "trial"]].iloc[data.fold.test].to_numpy(object).tolist()
        return {"flicker": {"roles": vars(self.control.roles), "trials": trials, "windows": found}}


def _choose(key: str, given: Sequence[str] | None, usual: tuple[str, ...], layout: Layout) -> tuple[str, ...]:
    if given is None:
        return tuple(name for name in usual if name in layout.channels) or layout.channels
    if not (names := check_names(key, given)):
        raise InputError(f"{key} is empty.\nName some channels, or set it to null.")
    return tuple(layout.channels[index] for index in find_channels(names, layout.channels, "A trial", key))
