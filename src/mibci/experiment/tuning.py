"""Choosing a model's settings inside each training fold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.fold import Fold
from mibci.errors import InputError, check_choice, check_integer, describe, import_extra
from mibci.models.decisions import decide
from mibci.parts import NAMES, Part
from mibci.protocols.base import inner_folds
from mibci.results.scores import SCORES, fold_scores
from mibci.storage.digest import digest
from mibci.wording import typed

# The ``Fitter`` of the job. It imports this module, and so is not imported here.
Fitter = Any
PREPROCESS = "preprocess."
_EXAMPLE = "as in 'model.search.C={low:0.1,high:10.0,log:true}' or 'model.search.n_filters={choices:[4,6]}'"
# The keys of ``preprocess`` that can be searched.
_EXAMPLES = {"band": "[[8,13],[8,30]]", "span": "[[0.5,2.5],[1.5,3.5]]", "channels": "[[C3,Cz,C4],null]"}


@dataclass(frozen=True, kw_only=True)
class Tuner(Part):
    """Optuna's TPE search over the ``search`` section of the model's config, inside each training fold.

    Parameters
    ----------
    n_trials : int, default=20
        How many settings to try. The first is the model's own, as far as the space holds them.
    n_folds : int, default=3
        The inner folds on which each is scored.
    metric : {"accuracy", "balanced_accuracy", "kappa", "roc_auc"}, default="balanced_accuracy"
        The score on the inner folds that the search maximises.
    band, span, channels : list, optional
        Candidates for the setting of that name under ``preprocess``, which are searched together with the model's own
        space. A candidate of ``None`` is no filter, the whole trial, or all channels.
    """

    argument_kinds = {"channels": NAMES}

    n_trials: int = 20
    n_folds: int = 3
    metric: str = "balanced_accuracy"
    band: Sequence[Any] | None = None
    span: Sequence[Any] | None = None
    channels: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        check_integer("tune.n_trials", self.n_trials, 1)
        check_integer("tune.n_folds", self.n_folds, 2)
        check_choice("tune.metric", self.metric, SCORES)
        for name, example in _EXAMPLES.items():
            given = getattr(self, name)
            is_list = isinstance(given, list | tuple) and all(isinstance(item, list | tuple | None) for item in given)
            if given is not None and not (given and is_list):
                raise InputError(
                    f"tune.{name} must list candidates, each a list.\nWrite it as 'tune.{name}={example}'."
                )

    @property
    def _candidates(self) -> dict[str, Sequence[Any]]:
        return {PREPROCESS + name: getattr(self, name) for name in _EXAMPLES if getattr(self, name)}

    def _space(self, fitter: Fitter) -> dict[str, Any]:
        """Optuna takes no lists as choices, so it is given the places of the candidates."""
        choice = import_extra("optuna", "tune").distributions.CategoricalDistribution
        space = _model_space(fitter) | {key: choice(range(len(given))) for key, given in self._candidates.items()}
        if not space:
            raise InputError(
                f"The model {fitter.job.model} declares nothing to tune.\nAdd a search space, {_EXAMPLE}, or list "
                "candidates in tune.band, tune.span or tune.channels."
            )
        return space

    def _settings(self, point: Mapping[str, Any]) -> dict[str, Any]:
        candidates = self._candidates
        return {key: candidates[key][value] if key in candidates else value for key, value in point.items()}

    def _first_point(self, fitter: Fitter, space: Mapping[str, Any]) -> dict[str, Any]:
        """The job's own settings, as far as the space holds them."""
        own = fitter.job.config["model"]
        point = {name: own[name] for name in space if name in own and _holds(space[name], own[name])}
        for key, given in self._candidates.items():
            if (value := fitter.job.config["preprocess"][key.removeprefix(PREPROCESS)]) in given:
                point[key] = given.index(value)
        return point

    def check(self, fitter: Fitter, folds: Sequence[Fold]) -> None:
        """Refuse a space with an end that the model would refuse, and folds that cannot be divided again."""
        if self._candidates and fitter.template.has_members:
            raise InputError(
                "tune.band, tune.span and tune.channels cannot reach the members of an ensemble, which keep their own "
                "preprocessing.\nTune one model, or list the candidates as members."
            )
        for name, distribution in self._space(fitter).items():
            for value in getattr(distribution, "choices", None) or (distribution.low, distribution.high):
                self._check_point(fitter, name, value)
        for fold in folds:
            self._inner(fitter, fold)

    def _check_point(self, fitter: Fitter, name: str, value: Any) -> None:
        settings = self._settings({name: value})
        if name not in self._candidates:
            fitter.variant(settings).check()
            return
        try:
            variant = fitter.variant(settings)
            variant.check()
            variant.load()  # A recording's rate or channels can refuse it too.
        except InputError as error:
            key = name.replace(PREPROCESS, "tune.")
            raise InputError(f"The candidate {typed(settings[name])} of {key} cannot be used. {error}") from error

    def search(self, fitter: Fitter, fold: Fold) -> tuple[dict[str, Any], float]:
        """The best settings and their inner score. Only the fold's training trials are used."""
        optuna = import_extra("optuna", "tune")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        space, inner = self._space(fitter), self._inner(fitter, fold)
        seed = fold.seed(fitter.job.config["seed"], "tuning")
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=max(self.n_trials // 3, 3))
        study = optuna.create_study(direction="maximize", sampler=sampler)
        study.enqueue_trial(self._first_point(fitter, space))
        reason = f"{self.metric} is undefined on the inner folds."
        scores: dict[str, float] = {}  # In a small grid the sampler repeats itself.
        for _ in range(self.n_trials):
            trial = study.ask(space)
            if (key := digest(trial.params)) not in scores:
                try:
                    scores[key] = self._score(fitter.variant(self._settings(trial.params)), inner)
                except Exception as error:
                    scores[key], reason = np.nan, describe(error)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                study.tell(trial, scores[key])  # NaN marks the trial as failed.
        if not study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
            raise RuntimeError(f"Every setting that tuning tried has failed. {reason}")
        return self._settings(study.best_params), study.best_value

    def _inner(self, fitter: Fitter, fold: Fold) -> list[Fold]:
        job, dataset = fitter.job, fitter.dataset
        fraction = job.config["protocol"].get("valid_fraction", 0.2)
        return inner_folds(dataset.table, dataset.classes, fold, self.n_folds, fraction, job.config["split_seed"])

    def _score(self, fitter: Fitter, inner: list[Fold]) -> float:
        probabilities = np.concatenate([fitter.predict(fold) for fold in inner])
        labels = fitter.dataset.labels[np.concatenate([fold.test for fold in inner])]
        return fold_scores(labels, decide(probabilities, fitter.template.abstains), probabilities)[self.metric]


def _model_space(fitter: Fitter) -> dict[str, Any]:
    distributions = import_extra("optuna", "tune").distributions
    declared = fitter.job.config["model"].get("search") or {}
    if not isinstance(declared, Mapping):
        raise InputError(f"model.search must map settings to ranges or choices.\nWrite it {_EXAMPLE}.")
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
                f"model.search.{name}={bounds} is not a range or a choice.\nWrite it {_EXAMPLE}."
            ) from error
    return space


def _holds(distribution: Any, value: Any) -> bool:
    if hasattr(distribution, "choices"):
        return value in distribution.choices
    return isinstance(value, int | float) and distribution.low <= value <= distribution.high
