"""What every model is to the runner, and the settings for training that lie outside a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.fold import FoldData
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout
from mibci.data.views import AnyView
from mibci.errors import InputError, check_choice, check_integer, check_number
from mibci.models.budget import Budget, Pretraining
from mibci.models.frozen.model import FrozenPart
from mibci.models.methods import input_text, stages_of, steps_text
from mibci.parts import MAP, Part, Settings
from mibci.released import keeps_old_names


@dataclass(frozen=True, kw_only=True)
class EarlyStopping:
    """When to stop training. The best weights so far are then restored.

    Parameters
    ----------
    monitor : {"valid_probability", "valid_loss", "valid_accuracy"}, default="valid_probability"
        The validation score to watch. ``valid_probability`` is the mean probability given to the true class. Accuracy
        moves in jumps on a few trials, and the loss prefers an untrained network to an overconfident one that is mostly
        right.
    patience : int, default=15
        How many checks may pass without an improvement.
    min_delta : float, default=0
        The least change that counts as an improvement.
    """

    monitor: str = "valid_probability"
    patience: int = 15
    min_delta: float = 0.0

    def __post_init__(self) -> None:
        check_choice("early_stopping.monitor", self.monitor, ("valid_probability", "valid_loss", "valid_accuracy"))
        check_integer("early_stopping.patience", self.patience, 1)
        check_number("early_stopping.min_delta", self.min_delta, 0)


@dataclass(frozen=True, kw_only=True)
class FoldOutput:
    """Where a fit reports while it trains. The fits of tuning, the audit and export have none.

    Parameters
    ----------
    folder : Path
        For the fold's checkpoints, logs and profiles. It is made when something is written. Its name is the fold's.
    run : str
        The name of the run's folder.
    resume_every : float, optional
        The seconds between the checkpoints from which a fit that was stopped goes on. ``None`` makes none.
    on_epoch : callable, optional
        Is given the history so far after each epoch.
    """

    folder: Path
    run: str
    resume_every: float | None = None
    on_epoch: Callable[[list[dict[str, float]]], None] | None = None


@dataclass(frozen=True, kw_only=True)
class Training:
    """The settings for training that lie outside the model.

    Parameters
    ----------
    trainer : mapping
        Arguments of Lightning's ``Trainer``.
    batch_size : int, default=32
        The number of trials in a training batch.
    early_stopping : EarlyStopping, optional
        When to stop. ``None`` trains for all the epochs.
    output : FoldOutput, optional
        Where the fit reports while it trains.
    budget : Budget, optional
        For a model that ``follows_budget``, it takes the place of ``max_epochs`` and ``early_stopping`` where it says.
    pretraining : Pretraining, optional
        The ``pretrain`` settings, for a model that ``follows_budget``.
    """

    trainer: Mapping[str, Any] = field(default_factory=lambda: {"max_epochs": 50})
    batch_size: int = 32
    early_stopping: EarlyStopping | None = EarlyStopping()
    output: FoldOutput | None = None
    budget: Budget | None = None
    pretraining: Pretraining | None = None

    def __post_init__(self) -> None:
        check_integer("batch_size", self.batch_size, 1)


@keeps_old_names
class Estimator(Part, ABC):
    """The base of every model. The runner fits a fresh copy for each fold.

    A subclass gives ``views``, ``check``, ``fit`` and ``predict_proba``. The other methods are optional, and so are
    the facts of ``mibci.parts.Part``. Its sentence for the methods follows its name, as in "was a random forest."

    Attributes
    ----------
    test_data_used : str
        ``"none"``, or what the model takes from the test subject. It is shown in results and reports.
    abstains : bool
        Whether it gives no answer where the highest probabilities are equal. Otherwise the first class wins.
    fit_cost : {"cheap", "usual", "costly"}
        Tells the audit how many refits it can afford. A model that ``trains`` counts as costly.
    follows_budget : bool
        Whether it honours ``training`` and ``pretrain``. Another model that ``trains`` gets ``training=short``.
    has_members : bool
        Whether its argument ``members`` lists other models, whose configs are then put in place of their names.
    partial_arguments : tuple of str
        Arguments that it calls itself, so that their ``_target_`` needs no ``_partial_``.
    report_sections : tuple of str
        The sections of the report that are about models of its kind.
    data_class : type
        The ``FoldData`` that its methods are given.
    history : list of dict
        After fitting, a row for each epoch of training.
    choices : dict
        What it decided for itself while fitting, for the fold's record.

    Other Parameters
    ----------------
    recipe : Preprocessing
        The job's preprocessing.
    layout : Layout
        The channels, rate, length and classes of the trials.
    dataset : Dataset
        All the trials of the study.
    data : FoldData
        One fold, in which the test labels are hidden.
    training : Training
        The settings for training that lie outside the model.
    """

    trains = True
    argument_kinds: ClassVar[Mapping[str, str | type]] = {"options": MAP}
    test_data_used: str = "none"
    abstains: bool = False
    fit_cost: str = "usual"
    follows_budget: bool = False
    has_members: ClassVar[bool] = False
    partial_arguments: ClassVar[tuple[str, ...]] = ()
    report_sections: ClassVar[tuple[str, ...]] = ()
    data_class: ClassVar[type[FoldData]] = FoldData

    def __init__(self) -> None:
        super().__init__()
        self.history: list[dict[str, float]] = []
        self.choices: dict[str, str] = {}

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        sentence = super().methods_text(arguments, run) or f"was {steps_text(stages_of(arguments), run)}."
        return f"{sentence} It saw {input_text(run)}."

    @classmethod
    def facts(cls, section: Settings, run: Settings) -> dict[str, Any]:
        trains = "trainer" in run["settings"]
        return super().facts(section, run) | {"trains": trains, "report_sections": list(cls.report_sections)}

    def parts(self, recipe: Preprocessing) -> "list[tuple[Estimator, Preprocessing]]":
        """The models that read trials, each with its preprocessing: this one, or an ensemble's members."""
        return [(self, recipe)]

    @abstractmethod
    def views(self, recipe: Preprocessing) -> tuple[AnyView, ...]:
        """The views that it will ask for, so that all can be made in one reading of the files."""

    def derived_views(self, recipe: Preprocessing, layout: Layout) -> tuple[AnyView, ...]:
        """Further views, made from those above, that it can name only once it knows the trials' shape."""
        return ()

    @abstractmethod
    def check(self, layout: Layout) -> list[str]:
        """Raise InputError if it cannot be fitted to such trials. Returns remarks for the user."""

    def check_data(self, dataset: Dataset, recipe: Preprocessing) -> list[str]:
        """As ``check``, for what only the trial table or the signals can show. It must keep nothing that it sees."""
        return []

    def check_training(self, training: Training) -> list[str]:
        """As ``check``, which comes first, for the settings that lie outside the model."""
        return []

    def training_facts(self, training: Training) -> dict[str, bool]:
        """After ``check``, how its training departs from the usual, for the methods; see ``training_text``."""
        return {}

    @abstractmethod
    def fit(self, data: Any, training: Training) -> None:
        """Fit on the training trials of ``data``, which is a ``data_class``."""

    @abstractmethod
    def predict_proba(self, data: Any) -> np.ndarray:
        """Class probabilities of the fold's test trials, (n_trials, n_classes)."""

    def scalp_maps(self, data: Any) -> dict[str, np.ndarray]:
        """What the fitted model looks at: a value per channel, under a title."""
        return {}

    def test_features(self, data: Any) -> dict[str, np.ndarray]:
        """Features of the test trials for the report to plot, (n_trials, n_features) under a title."""
        return {}

    def details(self, data: Any) -> dict[str, Any]:
        """Plain values about this fold for the report, each under a name. They are stored in ``details.json``."""
        return {}

    def check_portable(self, layout: Layout) -> None:
        """Raise InputError, before any fitting, if a bundle could not hold the fitted model."""
        return

    def portable(self, data: Any) -> list[FrozenPart]:
        """The fitted model in the form that a bundle holds."""
        raise InputError(
            f"{type(self).__name__} cannot be exported.\nGive it a portable method; see docs/extending.md."
        )
