"""The decoder that wraps a scikit-learn pipeline."""

import copy
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout, TrialArray
from mibci.data.views import AnyView, Bank, Covariance, Transform, View
from mibci.errors import InputError, check_choice, check_flag, check_positive
from mibci.models import mirroring
from mibci.models.balance import check_class_weight, fit_balanced, uneven_remarks
from mibci.models.classical import CSP
from mibci.models.decoder import ClosedFormDecoder
from mibci.models.fitted_steps import FittedSteps, readable
from mibci.models.portable import Part
from mibci.models.training import Training


class ClassicalDecoder(ClosedFormDecoder):
    """Named scikit-learn steps, the last a classifier.

    inputs: the first step gets each trial's ``signal``, its ``covariance``, or its signal as one ``flat`` row.
        ``auto`` follows the step's ``consumes`` attribute. Without one, scikit-learn's own estimators get rows, and
        others the signal.
    covariance: ``oas`` or ``sample``; see ``Covariance``.
    band_width: divide the recipe's band into bands of about this many Hz; the first step gets (n_trials, n_bands, ...).
    transform: applied to each trial before all that. It learns nothing, so its result is cached.
    class_weight: ``balanced`` makes each class count the same to the classifier, however few its trials.
    mirror: also train on each trial with left and right changed, in electrodes and in class. It is off, with a
        remark, where the trials have no mirror image.

    A step's ``random_state``, ``channels``, ``sfreq`` and ``layout`` arguments are filled in where they are ``None``.

    A classifier without ``predict_proba``, such as an SVM, gets the softmax of its decision values: the same
    decisions and ranking, but not calibrated.
    """

    def __init__(
        self,
        steps: Mapping[str, Any],
        inputs: str = "auto",
        covariance: str = "oas",
        band_width: float | None = None,
        transform: Transform | None = None,
        class_weight: str | None = None,
        mirror: bool = False,
    ) -> None:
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
        self._channel_axes = (-2, -1) if inputs == "covariance" else (-2,)
        self._transforms: tuple[Transform, ...] = () if transform is None else (transform,)
        if inputs == "covariance":
            self._transforms += (Covariance(covariance),)

    def views(self, recipe: Recipe) -> tuple[AnyView, ...]:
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
        for name, step in self._completed(layout, seed=0).items():
            try:
                if hasattr(step, "check_settings"):
                    step.check_settings()
                elif hasattr(step, "_parameter_constraints"):
                    step._validate_params()  # What scikit-learn's own estimators do at the start of a fit.
            except ValueError as error:
                raise InputError(f"model.steps.{name}: {error}") from error
        remarks, wanted, n_chans = [], getattr(self._first, "n_filters", 0), len(layout.channels)
        if isinstance(self._first, CSP) and wanted > n_chans:
            remarks.append(f"CSP has only {n_chans} channels, and so that many filters in place of {wanted}.")
        if self._mirror and (cause := mirroring.obstacle(layout)):
            remarks.append(f"model.mirror is off, as {cause}.")
        return remarks

    def check_data(self, dataset: Dataset, recipe: Recipe) -> list[str]:
        return [] if self._balanced else uneven_remarks(dataset.labels, dataset.classes)

    def _completed(self, layout: Layout, seed: int) -> dict[str, Any]:
        """Copies of the steps, with the arguments that were left open filled in."""
        facts = {"random_state": seed, "channels": layout.channels, "sfreq": layout.sfreq, "layout": layout}
        steps = copy.deepcopy(self.steps)
        for name, keys in self._open.items():
            steps[name].set_params(**{key: facts[key.split("__")[-1]] for key in keys})
        return steps

    def learn(self, data: TrialDataModule, training: Training) -> None:
        """The fit is closed-form, so no Trainer is built; ``Trainer.fit`` gives the same predictions."""
        rows = data.fold.training_rows()
        self._fit(data.values(*self.views(data.recipe)).subset(rows), data.labels[rows], data)

    def decode(self, data: TrialDataModule) -> np.ndarray:
        return self.probabilities(data.values(*self.views(data.recipe)).subset(data.fold.test))

    def probabilities(self, inputs: np.ndarray | TrialArray) -> np.ndarray:
        """(n_trials, n_classes) for trials under this decoder's view. A class that training lacked gets 0."""
        return self.predictor.probabilities(inputs)

    @property
    def predictor(self) -> FittedSteps:
        return FittedSteps(self.fitted, self._labels, self._n_classes, self._flat)

    def portable(self, data: TrialDataModule) -> list[Part]:
        return [Part(self.views(data.recipe)[0], self.predictor)]

    def details(self, data: TrialDataModule) -> dict[str, Any]:
        """What the last step has to say of the test trials, if it has a ``details`` method."""
        last = list(self.fitted.values())[-1]
        if not hasattr(last, "details"):
            return {}
        return last.details(self.predictor.features(data.values(*self.views(data.recipe)).subset(data.fold.test)))

    def scalp_maps(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        patterns = getattr(next(iter(self.fitted.values())), "class_patterns_", {})
        return {f"CSP pattern, weak in {data.classes[label]}": np.abs(pattern) for label, pattern in patterns.items()}

    def test_features(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        first = next(iter(self.fitted.values()))
        if not hasattr(first, "log_variances"):
            return {}
        return first.log_variances(self._readable(data.values(*self.views(data.recipe)).subset(data.fold.test)))

    def _readable(self, inputs: np.ndarray | TrialArray) -> Any:
        return readable(inputs, self._first, self._flat)

    def _fit(self, inputs: np.ndarray | TrialArray, labels: np.ndarray, data: TrialDataModule) -> None:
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

    def _fit_classifier(self, classifier: Any, x: Any, labels: np.ndarray) -> None:
        if self._balanced:
            fit_balanced(classifier, x, labels)
        else:
            classifier.fit(x, labels)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        self.attached_data.serve(self.views(self.attached_data.recipe), whole=True)

    def training_step(self, batch: Batch, *_: Any) -> None:
        self._fit(batch.inputs[0].cpu().numpy(), batch.labels.cpu().numpy(), self.attached_data)
        self.trainer.should_stop = True

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return torch.from_numpy(self.probabilities(batch.inputs[0].cpu().numpy()))


def _consumed_by(step: Any) -> str:
    """What the estimator that first touches the data takes, looking inside pipelines, unions and searches."""
    for parts in ("steps", "transformer_list", "estimators"):
        if inner := getattr(step, parts, None):
            return _consumed_by(inner[0][1])
    if getattr(step, "estimator", None) is not None and hasattr(step.estimator, "fit"):
        return _consumed_by(step.estimator)
    fitting_class = next(kind for kind in type(step).__mro__ if "fit" in vars(kind))
    tabular = fitting_class.__module__.startswith("sklearn.") and not isinstance(step, FunctionTransformer)
    return getattr(step, "consumes", "flat" if tabular else "signal")


def _open_arguments(step: Any) -> list[str]:
    names = ("random_state", "channels", "sfreq", "layout")
    return [key for key, value in step.get_params().items() if key.split("__")[-1] in names and value is None]
