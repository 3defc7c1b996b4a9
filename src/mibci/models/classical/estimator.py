"""The model that is a scikit-learn pipeline."""

import copy
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.fold import FoldData
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout, TrialArray
from mibci.data.views import AnyView, Bank, Covariance, Transform, View
from mibci.errors import InputError, check_choice, check_flag, check_positive
from mibci.models import mirroring
from mibci.models.balance import check_class_weight, fit_balanced, uneven_remarks
from mibci.models.base import Estimator, Training
from mibci.models.frozen.model import FittedSteps, FrozenPart, readable
from mibci.models.step import Step, has_own
from mibci.parts import Settings, hooks
from mibci.wording import part_text


class ClassicalEstimator(Estimator):
    """A pipeline of named scikit-learn steps, the last a classifier.

    Parameters
    ----------
    steps : mapping of str to estimator
        The pipeline's steps, in order. ``None`` and ``"passthrough"`` are skipped. ``mibci.models.Step`` lists their
        optional hooks.
    inputs : {"auto", "signal", "covariance", "flat"}, default="auto"
        The first step gets each trial's signal, its covariance, or its signal as one flat row. ``auto`` follows the
        step's ``consumes`` attribute. Without one, scikit-learn's own estimators get rows, and others the signal.
    covariance : {"oas", "sample"} or Transform, default="oas"
        The estimate of each trial's covariance; see ``Covariance`` and ``TaperedCovariance`` in ``mibci.data.views``.
    band_width : float, optional
        Divide the preprocessing's band into bands of about this many Hz. The first step then gets
        (n_trials, n_bands, ...).
    transform : Transform, optional
        It is applied to each trial before the covariance and the steps. It learns nothing, so its result is cached.
    class_weight : "balanced", optional
        Makes each class count the same to the classifier, however few its trials.
    mirror : bool, default=False
        Also train on each trial with left and right changed, in electrodes and in class. It is off, with a remark,
        where the trials have no mirror image.

    Attributes
    ----------
    fitted : dict of str to estimator
        The fitted copies of the steps.

    Notes
    -----
    A step's ``random_state``, ``channels``, ``sfreq`` and ``layout`` arguments are filled in where they are ``None``. A
    classifier without ``predict_proba``, such as an SVM, gets the softmax of its decision values: the same decisions
    and ranking, but not calibrated.
    """

    part_id = "mibci.models.ClassicalDecoder"
    trains = False

    def __init__(
        self,
        steps: Mapping[str, Any],
        inputs: str = "auto",
        covariance: str | Transform = "oas",
        band_width: float | None = None,
        transform: Transform | None = None,
        class_weight: str | None = None,
        mirror: bool = False,
    ) -> None:
        from sklearn.base import clone  # A finished job asks only for the facts, and spares this slow import.

        super().__init__()
        self._balanced = check_class_weight(class_weight)
        self._mirror = check_flag("model.mirror", mirror)
        if mirror and transform is not None:
            raise InputError("model.mirror cannot find the channels in what model.transform gives.\nLeave one out.")
        self._band_width = None if band_width is None else check_positive("model.band_width", band_width)
        if not isinstance(steps, Mapping):
            raise InputError("model.steps must map names to steps, as in {spatial: ..., classifier: ...}.")
        self.steps = {name: step for name, step in steps.items() if step is not None and step != "passthrough"}
        for name, step in self.steps.items():
            if not (hasattr(step, "fit") and hasattr(step, "get_params")):
                raise InputError(f"model.steps.{name} is not a scikit-learn estimator.\nGive it a _target_ that is.")
        if not self.steps or not hasattr(list(self.steps.values())[-1], "predict"):
            raise InputError("model.steps must end with a classifier.")
        self.steps = {name: clone(step) for name, step in self.steps.items()}
        self._open = {name: _open_arguments(step) for name, step in self.steps.items()}
        self._first = next(iter(self.steps.values()))
        if check_choice("model.inputs", inputs, ("auto", "signal", "covariance", "flat")) == "auto":
            inputs = _consumed_by(self._first)
        self._flat = inputs == "flat"
        # Patterns need an input whose rows are the channels, and a linear classifier's outputs for the training trials.
        self._by_channel = transform is None and not self.subject_level
        self._outputs: np.ndarray | None = None
        self._channel_axes = (-2, -1) if inputs == "covariance" else (-2,)
        self._transforms: tuple[Transform, ...] = () if transform is None else (transform,)
        if inputs == "covariance":
            self._transforms += (covariance if callable(covariance) else Covariance(covariance),)

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        text = super().methods_text(arguments, run)
        if estimate := arguments.get("covariance"):
            name = part_text(estimate) if isinstance(estimate, Mapping) else estimate
            text += f" It used the {name} estimate of each trial's covariance."
        if width := arguments.get("band_width"):
            text += f" That band was divided into bands of about {width:g} Hz."
        if arguments.get("mirror"):
            text += " Where the montage and classes allowed, it also trained on each trial's left-right mirror image."
        if transform := arguments.get("transform"):
            text += f" Each trial first passed through {part_text(transform)}."
        return f"{text} The classes were weighted equally." if arguments.get("class_weight") else text

    def views(self, recipe: Preprocessing) -> tuple[AnyView, ...]:
        view = View(recipe, self._transforms)
        if self._band_width is None:
            return (view,)
        low, high = recipe.band or (None, None)
        if not (low and high):
            raise InputError(
                "A filter bank divides preprocess.band.\nGive both its edges, as in 'preprocess.band=[4,40]'."
            )
        edges = np.linspace(low, high, max(round((high - low) / self._band_width), 1) + 1).tolist()
        return (Bank(view, tuple(pairwise(edges))),)

    def check(self, layout: Layout) -> list[str]:
        remarks = []
        for name, step in self._completed(layout, seed=0).items():
            try:
                hooks(step, Step).check_settings()
            except ValueError as error:
                raise InputError(f"model.steps.{name}: {error}") from error
            remarks += hooks(step, Step).check_layout(layout)
        if self._mirror and (cause := mirroring.obstacle(layout)):
            remarks.append(f"model.mirror is off, as {cause}.")
        return remarks

    def check_data(self, dataset: Dataset, recipe: Preprocessing) -> list[str]:
        return [] if self._balanced else uneven_remarks(dataset.labels, dataset.classes)

    def _completed(self, layout: Layout, seed: int) -> dict[str, Any]:
        """Copies of the steps, with the arguments that were left open filled in."""
        facts = {"random_state": seed, "channels": layout.channels, "sfreq": layout.sfreq, "layout": layout}
        steps = copy.deepcopy(self.steps)
        for name, keys in self._open.items():
            steps[name].set_params(**{key: facts[key.split("__")[-1]] for key in keys})
        return steps

    def fit(self, data: FoldData, training: Training) -> None:
        rows = data.fold.training_rows()
        self._fit(data.values(*self.views(data.recipe)).subset(rows), data.labels[rows], data)

    def predict_proba(self, data: FoldData) -> np.ndarray:
        return self.probabilities(self._test_inputs(data))

    def probabilities(self, inputs: np.ndarray | TrialArray) -> np.ndarray:
        """(n_trials, n_classes) for trials under this model's view. A class that training lacked gets 0."""
        return self.predictor.probabilities(inputs)

    @property
    def predictor(self) -> FittedSteps:
        return FittedSteps(self.fitted, self._labels, self._n_classes, self._flat)

    def portable(self, data: FoldData) -> list[FrozenPart]:
        return [FrozenPart(self.views(data.recipe)[0], self.predictor)]

    def details(self, data: FoldData) -> dict[str, Any]:
        last = list(self.fitted.values())[-1]
        return last.details(self.predictor.features(self._test_inputs(data))) if has_own(last, "details") else {}

    def scalp_maps(self, data: FoldData) -> dict[str, np.ndarray]:
        first = hooks(next(iter(self.fitted.values())), Step)
        if self._outputs is not None:
            return self._linear_patterns(data, self._outputs)
        return {first.pattern_title.format(data.classes[k]): np.abs(map_) for k, map_ in first.class_patterns_.items()}

    def _linear_patterns(self, data: FoldData, outputs: np.ndarray) -> dict[str, np.ndarray]:
        from mibci.models.classical import patterns

        inputs = data.values(*self.views(data.recipe)).subset(data.fold.training_rows())
        outputs, names = outputs[: len(inputs)], [data.classes[label] for label in self._labels]  # No mirror images.
        if self._transforms or not (self._flat or self._follows_sign(inputs[:2])):
            found = patterns.power_patterns(inputs, outputs, are_covariances=bool(self._transforms))
            return {f"Pattern of power, weak in {name}": np.abs(map_) for name, map_ in zip(names, found, strict=True)}
        if inputs.ndim != 3:
            return {}
        if len(names) == 2:
            return {"Pattern of the waveform": patterns.waveform_patterns(inputs, outputs[:, :1])[0]}
        found = patterns.waveform_patterns(inputs, outputs)
        return {f"Pattern of the waveform, {name}": map_ for name, map_ in zip(names, found, strict=True)}

    def _follows_sign(self, trials: np.ndarray) -> bool:
        """Whether the features change when the signal is inverted, which those of power do not."""
        return not np.allclose(self.predictor.features(trials), self.predictor.features(-trials), equal_nan=True)

    def test_features(self, data: FoldData) -> dict[str, np.ndarray]:
        first = next(iter(self.fitted.values()))
        return first.log_variances(self._readable(self._test_inputs(data))) if has_own(first, "log_variances") else {}

    def _test_inputs(self, data: FoldData) -> TrialArray:
        return data.values(*self.views(data.recipe)).subset(data.fold.test)

    def _readable(self, inputs: np.ndarray | TrialArray) -> Any:
        return readable(inputs, self._first, self._flat)

    def _fit(self, inputs: np.ndarray | TrialArray, labels: np.ndarray, data: FoldData) -> None:
        layout = data.layout(*self.views(data.recipe))
        if self._mirror and not mirroring.obstacle(layout):
            inputs, labels = mirroring.with_mirror_images(np.asarray(inputs), labels, layout, self._channel_axes)
        self._labels, self._n_classes = np.unique(labels), len(data.classes)
        self.fitted = self._completed(layout, data.seed)
        # What scikit-learn's Pipeline does, without the bookkeeping that takes longer than CSP itself.
        *transformers, classifier = self.fitted.values()
        x = self._readable(inputs)
        for step in transformers:
            x = step.fit_transform(x, labels) if hasattr(step, "fit_transform") else step.fit(x, labels).transform(x)
        self._fit_classifier(classifier, x, labels)
        if self._by_channel and not hooks(next(iter(self.fitted.values())), Step).class_patterns_:
            from mibci.models.classical.patterns import linear_outputs

            self._outputs = linear_outputs(classifier, x, len(self._labels))

    def _fit_classifier(self, classifier: Any, x: Any, labels: np.ndarray) -> None:
        if self._balanced:
            fit_balanced(classifier, x, labels)
        else:
            classifier.fit(x, labels)


def _consumed_by(step: Any) -> str:
    """What the estimator that first touches the data takes, looking inside pipelines, unions and searches."""
    from sklearn.preprocessing import FunctionTransformer

    for parts in ("steps", "transformer_list", "estimators"):
        if inner := getattr(step, parts, None):
            return _consumed_by(inner[0][1])
    if getattr(step, "estimator", None) is not None and hasattr(step.estimator, "fit"):
        return _consumed_by(step.estimator)
    fitting_class = next(kind for kind in type(step).__mro__ if "fit" in vars(kind))
    tabular = fitting_class.__module__.startswith("sklearn.") and not isinstance(step, FunctionTransformer)
    return hooks(step, Step).consumes or ("flat" if tabular else "signal")


def _open_arguments(step: Any) -> list[str]:
    names = ("random_state", "channels", "sfreq", "layout")
    return [key for key, value in step.get_params().items() if key.split("__")[-1] in names and value is None]
