"""Choosing a model's settings inside each training fold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.analysis.metrics import fold_scores
from mibci.data.fold import Fold
from mibci.errors import InputError, check_choice, check_integer, import_extra
from mibci.experiment.fitting import Fitter, describe
from mibci.experiment.record import SCORES
from mibci.models.decisions import decide
from mibci.protocols.inner import inner_folds
from mibci.storage.digest import derive_seed, digest


@dataclass(frozen=True, kw_only=True)
class Tuner:
    """Optuna's TPE search over the ``search`` section of the model's config, scored on ``n_folds`` inner folds.

    The first of the ``n_trials`` is the model's own settings, as far as the space holds them.
    """

    n_trials: int = 20
    n_folds: int = 3
    metric: str = "balanced_accuracy"

    def __post_init__(self) -> None:
        check_integer("tune.n_trials", self.n_trials, 1)
        check_integer("tune.n_folds", self.n_folds, 2)
        check_choice("tune.metric", self.metric, SCORES)

    def check(self, fitter: Fitter, folds: Sequence[Fold]) -> None:
        """Refuse a space with an end that the model would refuse, and folds that cannot be divided again."""
        for name, distribution in _space(fitter).items():
            for value in getattr(distribution, "choices", None) or (distribution.low, distribution.high):
                fitter.variant({name: value}).check()
        for fold in folds:
            self._inner(fitter, fold)

    def search(self, fitter: Fitter, fold: Fold) -> tuple[dict[str, Any], float]:
        """The best settings and their inner score. Only the fold's training trials are used."""
        optuna = import_extra("optuna", "tune")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        space, inner = _space(fitter), self._inner(fitter, fold)
        seed = derive_seed(fitter.job.config["seed"], fold.name, "tuning")
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=max(self.n_trials // 3, 3))
        study = optuna.create_study(direction="maximize", sampler=sampler)
        own = fitter.job.config["model"]
        study.enqueue_trial({name: own[name] for name in space if name in own and _holds(space[name], own[name])})
        reason = f"{self.metric} is undefined on the inner folds."
        scores: dict[str, float] = {}  # In a small grid the sampler repeats itself.
        for _ in range(self.n_trials):
            trial = study.ask(space)
            if (key := digest(trial.params)) not in scores:
                try:
                    scores[key] = self._score(fitter.variant(trial.params), inner)
                except Exception as error:
                    scores[key], reason = np.nan, describe(error)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                study.tell(trial, scores[key])  # NaN marks the trial as failed.
        if not study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
            raise RuntimeError(f"Every setting that tuning tried has failed. {reason}")
        return study.best_params, study.best_value

    def _inner(self, fitter: Fitter, fold: Fold) -> list[Fold]:
        job, dataset = fitter.job, fitter.dataset
        fraction = job.config["protocol"].get("valid_fraction", 0.2)
        return inner_folds(dataset.table, dataset.classes, fold, self.n_folds, fraction, job.config["split_seed"])

    def _score(self, fitter: Fitter, inner: list[Fold]) -> float:
        probabilities = np.concatenate([fitter.predict(fold) for fold in inner])
        labels = fitter.dataset.labels[np.concatenate([fold.test for fold in inner])]
        return fold_scores(labels, decide(probabilities, fitter.template.abstains), probabilities)[self.metric]


def _space(fitter: Fitter) -> dict[str, Any]:
    distributions = import_extra("optuna", "tune").distributions
    declared = fitter.job.config["model"].get("search")
    example = "as in 'model.search.C={low:0.1,high:10.0,log:true}' or 'model.search.n_filters={choices:[4,6]}'"
    if not isinstance(declared, Mapping) or not any(declared.values()):
        raise InputError(f"The model {fitter.job.model} declares nothing to tune.\nAdd a search space, {example}.")
    space = {}
    for name, bounds in declared.items():
        if bounds is None:
            continue
        try:
            if "choices" in bounds:
                space[name] = distributions.CategoricalDistribution(**bounds)
            elif isinstance(bounds["low"], int) and isinstance(bounds["high"], int):
                space[name] = distributions.IntDistribution(**bounds)
            else:
                space[name] = distributions.FloatDistribution(**bounds)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"model.search.{name}={bounds} is not a range or a choice.\nWrite it {example}."
            ) from error
    return space


def _holds(distribution: Any, value: Any) -> bool:
    if hasattr(distribution, "choices"):
        return value in distribution.choices
    return isinstance(value, int | float) and distribution.low <= value <= distribution.high
