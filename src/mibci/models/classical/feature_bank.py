"""The model that joins the feature bank, a selector and a classifier."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.preprocessing import StandardScaler

from mibci.data.fold import FoldData
from mibci.data.trials import Layout, TrialArray
from mibci.errors import InputError, check_choice
from mibci.features.bank import FeatureBank
from mibci.features.bank.extraction import tally
from mibci.features.selectors import Columns, Selector
from mibci.features.selectors.base import CachedScores, count_of, varying_columns
from mibci.models.classical.estimator import ClassicalEstimator
from mibci.models.methods import input_text, steps_text
from mibci.models.step import Step
from mibci.parts import Settings, hooks, parameters_of
from mibci.storage.digest import plain
from mibci.wording import named, series, typed


class SelectingEstimator(ClassicalEstimator):
    """A bank of hand-made features, a feature selector and a classifier.

    The features are cached. Their z-scores, the selection and the fit come from each fold's training trials.

    Parameters
    ----------
    bank : FeatureBank
        The features to compute from each trial.
    selector : estimator or None
        Any scikit-learn estimator with ``get_support``; ``None`` keeps all features that are not constant. mibci's own
        keep their scores in the cache, and so are fitted once for all jobs that train on the same trials.
    classifier : estimator
        Any scikit-learn classifier.
    only_band : str, optional
        Offer the selector only the features that draw on this band alone.
    class_weight : "balanced", optional
        Makes each class count the same to the classifier, however few its trials.
    """

    part_id = "mibci.models.selecting.SelectingDecoder"
    report_sections = ("selection",)

    def __init__(
        self,
        bank: FeatureBank,
        selector: Any,
        classifier: Any,
        only_band: str | None = None,
        class_weight: str | None = None,
    ) -> None:
        if not isinstance(bank, FeatureBank):
            raise InputError(f"model.bank={bank} is a section of settings.\nSet its keys, as in model.bank.window=2.")
        if selector is not None and not hasattr(selector, "get_support"):
            raise InputError(
                f"model.selector={selector} is not a selector.\n"
                "Choose one with a slash, as in model/selector=relieff, or give a _target_ that has get_support."
            )
        if not hasattr(classifier, "predict"):
            raise InputError(
                f"model.classifier={classifier} is not a classifier.\n"
                "Choose one with a slash, as in model/classifier=svm, or give a _target_ that has predict."
            )
        super().__init__(
            {"selector": selector, "classifier": classifier}, inputs="flat", transform=bank, class_weight=class_weight
        )
        self.bank, self.only_band = bank, only_band
        # Extraction can take many minutes, and the steps see only columns, so their settings are checked before it.
        try:
            super().check(Layout(channels=(), sfreq=1.0, n_times=1, tmin=0.0, classes=()))
        except InputError as error:
            raise InputError(str(error).replace("model.steps.", "model.", 1)) from error

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        if "bank" not in arguments:
            return super().methods_text(arguments, run)
        bank = plain(FeatureBank(**{k: v for k, v in arguments["bank"].items() if k in parameters_of(FeatureBank)}))
        usual, families = plain(FeatureBank()), bank.pop("families")
        which = "the feature bank" if families == usual["families"] else f"the feature families {series(families, 12)}"
        text = named(which, ", ".join(f"{key}={typed(value)}" for key, value in bank.items() if value != usual[key]))
        if arguments.get("only_band"):
            text += f", in the {arguments['only_band']} band alone"
        selected = f", selected by {steps_text([arguments['selector']], run)}," if arguments.get("selector") else ""
        return (
            f"used {text}. On each fold's training trials, the features were standardised{selected} and given to "
            f"{steps_text([arguments.get('classifier')], run)}. It saw {input_text(run)}."
        )

    def check(self, layout: Layout) -> list[str]:
        remarks = self.bank.check(layout)
        count = offered = len(self._columns(layout))
        if isinstance(selector := self.steps.get("selector"), Selector):
            count = count_of(selector.n_features, offered)
            selector.check_offered(offered)
            if count >= offered:
                remarks.append(f"model.n_features={count} keeps every feature: these trials give only {offered}.")
        if min(count, offered) < (fewest := hooks(self.steps["classifier"], Step).fewest_features):
            raise InputError(
                f"The classifier needs {fewest} features, and would get {min(count, offered)} of "
                f"{offered}.\nRaise model.n_features, or choose another classifier."
            )
        return remarks

    def _columns(self, layout: Layout) -> pd.DataFrame:
        """Those that the selector is offered. The index is their position in the whole bank."""
        columns = self.bank.columns(layout.channels, layout.sfreq, layout.n_times)
        if self.only_band is None:
            return columns
        bands = [band for band in columns["band"].unique() if band and "+" not in band]
        return columns[columns["band"] == check_choice("model.only_band", self.only_band, bands)]

    def _fit(self, inputs: np.ndarray | TrialArray, labels: np.ndarray, data: FoldData) -> None:
        layout, x = data.layout(*self.views(data.recipe)), self._readable(inputs)
        steps, offered = self._completed(layout, data.seed), self._columns(layout).index.to_numpy()
        candidates = x if self.only_band is None else x.take(offered, axis=1)
        self._chosen = _select(steps.get("selector"), candidates, labels, data)
        # Scaling and selecting commute, so a test trial needs only the kept columns' means and spreads.
        columns, scaler = Columns(offered[self._chosen]), StandardScaler()
        self._fit_classifier(steps["classifier"], scaler.fit_transform(columns.fit_transform(x)), labels)
        self.fitted = {"columns": columns, "scaler": scaler, "classifier": steps["classifier"]}
        self._labels, self._n_classes = np.unique(labels), len(data.classes)

    def details(self, data: FoldData) -> dict[str, Any]:
        columns = self._columns(data.layout(*self.views(data.recipe)))
        selection: dict[str, Any] = {"n_offered": len(columns), "n_kept": len(self._chosen)}
        if "selector" in self.steps:
            selection |= tally(columns, self._chosen) | {"kept": columns["name"].iloc[self._chosen].tolist()}
        return {"selection": selection}


def _select(selector: Any, x: np.ndarray, labels: np.ndarray, data: FoldData) -> np.ndarray:
    """The columns to keep, best first where the selector ranks them."""
    if selector is None:
        return varying_columns(x)
    scaled = x - x.mean(axis=0)
    spread = np.sqrt(np.einsum("ij,ij->j", scaled, scaled) / len(x))
    scaled /= np.where(spread > 0, spread, 1)
    if isinstance(selector, Selector):
        return selector.fit(scaled, labels, CachedScores(data.cache, scaled, labels)).kept_
    varying = varying_columns(x)
    return varying[selector.fit(scaled[:, varying], labels).get_support()]
