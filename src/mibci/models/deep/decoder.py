"""The decoder that wraps a torch network."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MethodType
from typing import Any

import numpy as np
import torch
from lightning.pytorch.callbacks import Callback, Checkpoint
from torch import nn
from torch.nn import functional

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout
from mibci.data.views import View
from mibci.errors import InputError
from mibci.models.balance import class_weights
from mibci.models.base import EarlyStopping, Training
from mibci.models.budget import PLAIN_LR, POOLED_LR, WHITENED_LR, Pretraining
from mibci.models.decoder import Decoder
from mibci.models.deep.architecture import build, logits_in, set_training_mode, tried, works_on
from mibci.models.deep.augmentation import Augmenter, even_crops
from mibci.models.deep.callbacks import History, Scores, for_package
from mibci.models.deep.conflicts import ConflictChecks
from mibci.models.deep.epochs import AveragedWeights, BatchNormWarmup, BestWeights, EpochScores
from mibci.models.deep.estimator import AUTO
from mibci.models.deep.fast import ForwardPass, Preparation, forward_pass
from mibci.models.deep.fast.choice import fast_is_quicker, passes_agree
from mibci.models.deep.fast.opening import OpeningPass
from mibci.models.deep.names import describe, has_name
from mibci.models.deep.optimization import lr_factor, make_optimizer, make_scheduler, monitor_of
from mibci.models.deep.plain_module import Pairs, has_own_steps, overrides_lightning
from mibci.models.deep.stored import InProcess, store
from mibci.models.deep.tailoring.standardisation import standardising_matrix
from mibci.models.deep.tailoring.suitability import CROP_SECONDS, sample_of, suits_crops, suits_mirror
from mibci.models.deep.trainer import callbacks_in, running_lightning
from mibci.models.deep.training import Callbacks, FoldTrainer, needs_validation, seeded, watches_validation
from mibci.models.deep.transfer.adaptation import adapted, batch_norms
from mibci.models.deep.transfer.pretraining import State, cached_weights, first_stage, pretraining_key, second_stage
from mibci.models.frozen.model import FrozenPart
from mibci.storage.digest import derive_seed
from mibci.wording import typed

UNLABELLED = "unlabelled test trials"
SALIENCY_TRIALS = 16
# Where the two forward passes are timed against each other. On a CPU, timing would make results differ between runs.
TIMED_DEVICES = ("cuda",)
# Where tests have shown the passes of EEGNet and ShallowFBCSPNet to be right. Elsewhere, each process compares them.
PROVEN_DEVICES = ("cpu",)


@dataclass(frozen=True)
class Prepared:
    """The part of a fast forward pass that needs no weights, as a view, so that all folds and epochs share it."""

    preparation: Preparation

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return self.preparation(torch.tensor(trials)).numpy()


@dataclass(frozen=True, eq=False)
class TrainingBatch:
    """What ``NetworkDecoder.compute_loss`` is given. All are tensors on the network's device.

    Attributes
    ----------
    x : Tensor of shape (n_trials, n_chans, n_times)
        The trials as the network sees them: scaled, and augmented if the model asks for that.
    y : Tensor of shape (n_trials,)
        Their classes.
    subject, session : Tensor of shape (n_trials,)
        Numbers below the decoder's ``n_subjects`` and ``n_sessions``. Sessions of the same name share a number.
    """

    x: torch.Tensor
    y: torch.Tensor
    subject: torch.Tensor
    session: torch.Tensor


class NetworkDecoder(ConflictChecks, Decoder):
    """A network that maps (n_trials, n_chans, n_times) to logits, trained by Lightning.

    A subclass may override ``make_heads``, ``compute_loss`` and ``logits_of``, call ``unlabelled_trials``, and use any
    hook of Lightning's. A ``network`` that is a Lightning module with a ``training_step`` is trained by its own steps
    and optimizers, on batches ``(x, y)``.

    Parameters
    ----------
    network : torch.nn.Module or callable
        A module, which is copied for each fold, or a class or function that makes one from those of ``n_chans``,
        ``n_outputs``, ``n_times``, ``sfreq`` and ``channels`` that it names.
    fast : bool, default=True
        Use the fast forward pass where there is one. It computes the same function from the same weights.
    lr : float or "auto", default=0.002
        The learning rate. ``auto`` chooses it by the fold's training trials.
    weight_decay : float, default=0.01
        The optimizer's weight decay.
    schedule : {"cosine", "constant"}, default="cosine"
        ``cosine`` lowers the learning rate to 0 over the planned steps.
    augment : mapping, optional
        The fields of ``Augmentation``.
    scale : float, optional
        Multiplies the microvolts. By default it makes the median amplitude of the training trials 1.
    class_weight : {"balanced"}, optional
        Makes each class count the same in the loss and in early stopping.
    loss : callable, optional
        From logits and labels to the loss. By default it is the cross-entropy.
    optimizer : callable, optional
        From the parameters to an optimizer, which gets ``lr`` and ``weight_decay`` unless it has its own. By default
        it is AdamW.
    scheduler : callable, optional
        From the optimizer to a learning-rate scheduler, in place of ``schedule``.
    label_smoothing : float, default=0
        The share of each label that the cross-entropy spreads over all classes.
    warmup : float, default=0
        The epochs over which the learning rate rises to ``lr``, before the schedule starts.
    average_weights : float, default=0
        Test the mean weights of this last share of the epochs, and do not stop early.
    standardise : bool or {"whiten", "auto"}, default=False
        Give each channel of the training trials a variance of 1. ``whiten`` removes their correlations too.
    refit : bool, default=False
        After early stopping, train anew on the training and validation trials, for as many epochs as were best.
    adapt : {"batch_norm", "entropy"}, optional
        Adapt to each test subject's unlabelled test trials before predicting them.

    Attributes
    ----------
    network : torch.nn.Module
        From the start of a fit, the fold's network.
    scale : float
        What the microvolts are multiplied by before the network sees them.
    standardiser : Tensor of shape (n_chans, n_chans) or None
        With ``standardise``, the matrix that they are multiplied by first.
    layout : Layout
        The channels, rate, length and classes of the trials.
    n_subjects, n_sessions : int
        How many the study has, the test subjects included.
    """

    _is_being_fitted = False
    # While it is pretrained, each subject has a ``standardiser`` matrix of their own, as the test subject will.
    _is_pretraining = False
    _by_subject: torch.Tensor | None = None
    _lr_factor = 1.0
    _needs_all_trials = False
    standardiser: torch.Tensor | None

    # What a subclass may override or call.

    def make_heads(self) -> None:
        """Add further modules and parameters as attributes. It is called in each fold, once ``network`` is built."""

    def compute_loss(self, batch: TrainingBatch, output: Any) -> torch.Tensor:
        """The loss of a training batch. By default it is ``loss`` of the logits and the labels.

        Parameters
        ----------
        batch : TrainingBatch
            The trials, with their classes, subjects and sessions.
        output : object
            Whatever the network returned for them.
        """
        return self._loss_of(self.logits_of(output), batch.y)

    def logits_of(self, output: Any) -> torch.Tensor:
        """The class logits in the network's output: the output itself, its first item, or the one named ``logits``.

        Parameters
        ----------
        output : object
            Whatever the network returned.
        """
        return logits_in(output)

    def unlabelled_trials(self, count: int | None = None) -> torch.Tensor:
        """Trials of the fold's test set, scaled as the network sees them, and never their labels.

        Asking for them is recorded in ``test_data_used``.

        Parameters
        ----------
        count : int, optional
            Draw so many at random, with replacement. By default all are given, in recording order.

        Returns
        -------
        Tensor of shape (n_trials, n_chans, n_times)
        """
        if UNLABELLED not in self.test_data_used:
            before = [] if self.test_data_used == "none" else [self.test_data_used]
            self.test_data_used = "; ".join([*before, UNLABELLED])
        data = self.attached_data
        rows = data.fold.test if count is None else data.fold.test[torch.randint(len(data.fold.test), (count,)).numpy()]
        x = torch.from_numpy(data.values(self.views(data.recipe)[0])[rows]).to(self.device)
        return self._standardised(x[..., : self._n_times]) * self.scale

    # Checks before any fit.

    def _overrides(self, *methods: str) -> bool:
        return any(getattr(type(self), name) is not getattr(NetworkDecoder, name) for name in methods)

    def _tried(self, layout: Layout) -> nn.Module:
        # A subclass with a forward pass of its own may use its network in any way.
        if self._overrides("forward"):
            return build(*self._architecture, self._seen(layout))
        return tried(*self._architecture, self._seen(layout), self.logits_of)

    def derived_views(self, recipe: Preprocessing, layout: Layout) -> tuple[View, ...]:
        return self._prepared_views(recipe, forward_pass(self._tried(layout), self.fast))

    def check(self, layout: Layout) -> list[str]:
        if self.augmentation:
            Augmenter(self.augmentation, layout)
        network = self._tried(layout)
        self._own_steps = has_own_steps(network)
        if self._adapt and not batch_norms(network):
            raise InputError(
                f"model.adapt changes BatchNorm layers, and {type(network).__name__} has none.\n"
                "Leave it out, or use align=euclidean, which adapts the trials."
            )
        if self._own_steps:
            return self._check_beside_own_steps(network)
        self._check_optimization(layout)
        self._check_beside_overrides()
        fallback = forward_pass(network, self.fast).fallback
        return [*vars(network).get("remarks", ()), *([fallback] if fallback else [])]

    def training_facts(self, training: Training) -> dict[str, bool]:
        return {
            "own_steps": getattr(self, "_own_steps", False) or self._overrides("training_step", "configure_optimizers"),
            "own_loss": self._overrides("compute_loss"),
            "replaces_early_stopping": bool(Callbacks(callbacks_in(training.trainer)).replacing_early_stopping),
        }

    def _seen(self, layout: Layout) -> Layout:
        return replace(layout, n_times=self.augmentation.n_times(layout))

    def _prepared_views(self, recipe: Preprocessing, forward: ForwardPass) -> tuple[View, ...]:
        if forward.preparation is None or self.augmentation.crop or self._standardise or self._overrides("forward"):
            return ()
        return (self.views(recipe)[0].then(Prepared(forward.preparation)),)

    # One fold.

    def fit(self, data: TrialDataModule, training: Training) -> None:
        if training.pretraining is None:
            self._train_and_refit(data, training)
            return
        weights, scale = self._pretrained(data, training, training.pretraining)
        own = data.with_fold(data.fold.of_test_subjects(data.codes("subject")), data.seed)
        # With no trial of the new subject, the pretrained network is tested as it is.
        self.scale, self._lr_factor = scale, training.pretraining.lr_factor
        self._train_and_refit(own, second_stage(training, training.pretraining), weights)

    def _pretrained(self, data: TrialDataModule, training: Training, settings: Pretraining) -> tuple[State, float]:
        """The weights and the scale of this model when it is trained without the test subjects."""
        seed = derive_seed(data.run_seed, "pretraining", settings.member)
        others = data.with_fold(data.fold.of_other_subjects(data.codes("subject")), seed)
        key = pretraining_key(others, self.views(data.recipe)[0], settings)

        def train() -> tuple[State, dict[str, Any]]:
            decoder = copy.deepcopy(self)
            decoder._is_pretraining = True
            decoder._train(others, first_stage(_copy_of(training), settings, key))
            return decoder.state_dict(), {"scale": decoder.scale, "test_data_used": decoder.test_data_used}

        weights, facts = cached_weights(data, key, train)
        if facts["test_data_used"] != self.test_data_used:
            raise InputError(
                f"{type(self).__name__} trains on unlabelled test trials, which pretrain must not see.\nLeave that out."
            )
        return weights, facts["scale"]

    def _train_and_refit(self, data: TrialDataModule, training: Training, weights: State | None = None) -> None:
        again = _copy_of(replace(training, output=None)) if self._refit else None
        self._train(data, training, weights)
        if again and (rule := self.early_stopping):
            history, choose = self.history, min if rule.monitor == "valid_loss" else max
            best = int(
                choose((row for row in history if rule.monitor in row), key=lambda row: row[rule.monitor])["epoch"]
            )
            vars(self).pop("configure_callbacks", None)
            trainer = {**again.trainer, "max_epochs": best, "max_steps": -1}
            self._needs_all_trials = True
            self._train(data, replace(again, trainer=trainer, early_stopping=None, budget=None), weights)
            self.history, self.choices["refit_epochs"] = history, str(best)

    def _train(self, data: TrialDataModule, training: Training, weights: State | None = None) -> None:
        """One run of a ``Trainer``, from new or the given weights."""
        on_cpu = training.trainer.get("accelerator", "cpu") == "cpu"
        with running_lightning(), seeded(data.seed, on_cpu):
            self._build_for(data, weights)
            module = self.network if self._own_steps else self
            if averaging := self._averaging():
                training = replace(
                    training, trainer={**training.trainer, "callbacks": [*averaging, *callbacks_in(training.trainer)]}
                )
            with FoldTrainer(module, training) as fold:
                rule = self._stopping_rule(data, training)
                wanted = bool(rule) or fold.callbacks.need_validation or self._needs_validation
                wanted = wanted or bool(training.budget and watches_validation(training, module, *fold.callbacks.all))
                self._validates = wanted and len(data.fold.valid) > 0 and not self._needs_all_trials
                stops = self._validates and not fold.callbacks.replacing_early_stopping
                self.early_stopping = rule if stops else None
                length = self._length(data, training)
                self._start(data)
                generators = partial(self._generators, data)
                is_stock = type(module) is NetworkDecoder and not self._make_scheduler
                scores = partial(self._scores, module)
                trainer = fold.make(scores, self.history, generators, self._validates, is_stock, **length)
                self._choose_pass(data, trainer)
                if not len(data.fold.known):
                    module.trainer = trainer
                    return
                self._is_being_fitted = True
                try:
                    fold.fit(**self._own_loaders(data, trainer) if self._own_steps else {"datamodule": data})
                finally:
                    self._is_being_fitted = False
                    data.teardown("fit")

    def _averaging(self) -> list[Any]:
        return [for_package(AveragedWeights, Callback)(self._average_weights)] if self._average_weights else []

    def _stopping_rule(self, data: TrialDataModule, training: Training) -> EarlyStopping | None:
        budget = training.budget
        if self._average_weights:
            return None
        if not (budget and budget.sets_stopping):
            return training.early_stopping
        n_trials = len(np.unique(data.codes("group")[data.fold.valid]))  # The windows of one trial count once.
        return EarlyStopping(patience=budget.patience) if self._refit or n_trials >= budget.min_valid_trials else None

    def _length(self, data: TrialDataModule, training: Training) -> dict[str, int]:
        """The ``Trainer``'s ``max_epochs``, if the budget sets them."""
        n_batches = math.ceil(len(data.fold.training_rows(self._validates)) / data.batch_size)
        if not (n_batches and training.budget and training.budget.sets_epochs):
            return {}
        steps = math.ceil(n_batches / training.trainer.get("accumulate_grad_batches", 1))
        return {"max_epochs": training.budget.epochs_of(steps)}

    def build(self, layout: Layout, n_subjects: int, n_sessions: int) -> None:
        """Make the untrained network and heads for such trials. ``fit`` does this, and so does loading a kept model."""
        self.layout, self.n_subjects, self.n_sessions = layout, n_subjects, n_sessions
        self._n_times = self._seen(layout).n_times
        self.register_buffer("standardiser", torch.eye(len(layout.channels)) if self._standardise else None)
        if AUTO in (self._asked_augmentation.crop, self._asked_standardise):
            self.register_buffer("_auto", torch.tensor([bool(self.augmentation.crop), bool(self._standardise)]))
        self.network = build(*self._architecture, self._seen(layout))
        set_training_mode(self.network)
        self._own_steps = has_own_steps(self.network)
        self.forward_pass = forward_pass(self.network, self.fast)
        self.make_heads()

    def load_state_dict(self, state_dict: Mapping[str, Any], *arguments: Any, **named: Any) -> Any:
        """The weights say what ``auto`` chose for them, and the network is built again if that was something else."""
        if "_auto" in state_dict and state_dict["_auto"].tolist() != self.get_buffer("_auto").tolist():
            crop, whiten = state_dict["_auto"].tolist()
            self._settle(crop, whiten, bool(self.augmentation.mirror))
            self.build(self.layout, self.n_subjects, self.n_sessions)
        return super().load_state_dict(state_dict, *arguments, **named)

    def _build_for(self, data: TrialDataModule, weights: State | None = None) -> None:
        self._ids = [torch.from_numpy(data.codes(column)) for column in ("subject", "session")]
        layout = data.layout(self.views(data.recipe)[0])
        self._tailor(data, layout)
        self.build(layout, *(int(ids.max()) + 1 for ids in self._ids))
        if weights:
            self.load_state_dict(weights)

    def _tailor(self, data: TrialDataModule, layout: Layout) -> None:
        """Choose, from the training trials, each setting that is ``auto``. Code that trains itself is left alone."""
        asked, rows = self._asked_augmentation, data.fold.known
        if not (self._has_auto_lr or AUTO in (asked.crop, asked.mirror, self._asked_standardise)) or not len(rows):
            return
        if self._overrides("forward", "training_step", "validation_step", "predict_step"):
            return
        with torch.random.fork_rng(devices=[]):
            if has_own_steps(build(*self._architecture, self._seen(layout))):
                return
        # Several subjects bring variety enough without crops, and no one matrix would whiten them all.
        is_pooled = len(np.unique(data.codes("subject")[rows])) > 1 and not self._is_pretraining
        x, labels = sample_of(data.values(self.views(data.recipe)[0]).subset(rows), data.labels[rows])
        crop = asked.crop == AUTO and not is_pooled and suits_crops(x, labels, layout) and self._takes_crops(layout)
        mirror = asked.mirror == AUTO and (asked.swap is not None or suits_mirror(x, labels, layout))
        self._settle(crop, self._fixed_scale is None and not is_pooled, mirror)
        if self._has_auto_lr:
            self.lr = WHITENED_LR if self._standardise == "whiten" else POOLED_LR if is_pooled else PLAIN_LR

    def _takes_crops(self, layout: Layout) -> bool:
        return works_on(
            *self._architecture, replace(layout, n_times=round(CROP_SECONDS * layout.sfreq)), self.logits_of
        )

    def _settle(self, crop: bool, whiten: bool, mirror: bool) -> None:
        self.augmentation = self._asked_augmentation.settled(CROP_SECONDS if crop else None, 0.5 if mirror else 0.0)
        if self._asked_standardise == AUTO:
            self._standardise = "whiten" if whiten else False

    @property
    def _needs_validation(self) -> bool:
        own = (
            overrides_lightning(self.network, "validation_step")
            if self._own_steps
            else self._overrides("validation_step")
        )
        return own or needs_validation(monitor_of(self._make_scheduler))

    def _start(self, data: TrialDataModule) -> None:
        """Work out what follows from the training trials: their scale, their augmentation and the classes' weights."""
        rows, self.history = data.fold.training_rows(self._validates), []
        self._note_choices()
        if not len(rows):
            self._trained = EpochScores()
            return
        typical = float(np.median(data.values(self.views(data.recipe)[1])[rows])) or 1.0
        self.scale = self._fixed_scale or 1 / typical
        if self._standardise:
            self._fit_standardiser(data, rows, typical)
        self._augment = Augmenter(self.augmentation, self.layout, typical, data.seed) if self.augmentation else None
        weights = torch.from_numpy(class_weights(data.labels[rows], len(data.classes))).float()
        self.register_buffer("_weights", weights if self._balanced else None, persistent=False)
        if self._balanced and self._criterion is not None:
            self._criterion.weight = weights  # type: ignore[union-attr]
        self._trained = EpochScores(weights if self._balanced else None)

    def _note_choices(self) -> None:
        asked = {"crop": self._asked_augmentation.crop, "mirror": self._asked_augmentation.mirror}
        chosen = {"crop": self.augmentation.crop, "mirror": self.augmentation.mirror, "standardise": self._standardise}
        asked["standardise"] = self._asked_standardise
        self.choices |= {key: typed(value) for key, value in chosen.items() if asked[key] == AUTO}

    def _fit_standardiser(self, data: TrialDataModule, rows: np.ndarray, typical: float) -> None:
        """The matrices keep the typical amplitude, which ``scale`` then makes 1."""
        trials = data.values(self.views(data.recipe)[0])

        def matrix(own: np.ndarray) -> torch.Tensor:
            return torch.from_numpy(typical * standardising_matrix(trials.subset(own), self._standardise)).float()

        self.standardiser = matrix(rows)
        if self._is_pretraining:
            subjects = data.codes("subject")[rows]
            self._by_subject = self.standardiser.repeat(self.n_subjects, 1, 1)
            for subject in np.unique(subjects):
                self._by_subject[subject] = matrix(rows[subjects == subject])

    def _standardised(self, x: torch.Tensor) -> torch.Tensor:
        return x if self.standardiser is None else self.standardiser.to(x) @ x

    def _trials_of(self, batch: Batch) -> torch.Tensor:
        x = batch.inputs[0]
        if self._by_subject is None:
            return self._standardised(x)
        return self._by_subject[self._ids[0][batch.rows]].to(x) @ x

    def _generators(self, data: TrialDataModule) -> list[Any]:
        return [data.shuffling, self._augment.rng] if self._augment else [data.shuffling]

    def _scores(self, module: nn.Module, kind: type) -> Scores:
        best = BestWeights(module, self.early_stopping) if self.early_stopping else None
        if self._own_steps:
            return kind(lambda batch: (self.logits_of(module(batch[0])), batch[1]), self._trained, False, best, None)
        plain = self._criterion is None and not self._overrides("compute_loss", "training_step")
        plain = plain and not (self._label_smoothing or self.augmentation.mixup)
        warmup = BatchNormWarmup(self.network)
        return kind(lambda batch: (self._logits(batch), batch.labels), self._trained, plain, best, warmup)

    def _choose_pass(self, data: TrialDataModule, trainer: Any) -> None:
        if self.forward_pass.fast and not self._suits_fast_pass(data, trainer):
            self.forward_pass = forward_pass(self.network, fast=False)
        self.choices["forward_pass"] = "fast" if self.forward_pass.fast else "stock"

    def _suits_fast_pass(self, data: TrialDataModule, trainer: Any) -> bool:
        device, trial = trainer.strategy.root_device, (len(self.layout.channels), self._n_times)
        if self._own_steps or self._overrides("forward"):  # Such code calls the network itself.
            return not isinstance(self.forward_pass, OpeningPass)
        is_proven = device.type in PROVEN_DEVICES and not isinstance(self.forward_pass, OpeningPass)
        if not (is_proven or passes_agree(self.network, trial, device)):
            return False
        # A stopwatch could choose differently from one run to the next.
        if device.type not in TIMED_DEVICES or torch.are_deterministic_algorithms_enabled():
            return True
        prepared = not self.augmentation and bool(self._prepared_views(data.recipe, self.forward_pass))
        precision = trainer.precision_plugin.forward_context
        return fast_is_quicker(self.network, (data.batch_size, *trial), device, precision, prepared)

    def _serve(self, data: TrialDataModule) -> None:
        signal, prepared = self.views(data.recipe)[0], self._prepared_views(data.recipe, self.forward_pass)
        # A subclass may want the signal, whatever the forward pass needs.
        self._has_signal = self.forward_pass.needs_signal or not prepared or type(self) is not NetworkDecoder
        self._has_prepared = bool(prepared)
        views = (signal, *prepared) if self._has_signal else prepared
        data.serve(views, validate=self._validates, train=[signal] if self.augmentation else None)

    def _own_loaders(self, data: TrialDataModule, trainer: Any) -> dict[str, Any]:
        """For a Lightning module that trains itself. Lightning validates only one that has a step for that."""
        if not overrides_lightning(self.network, "validation_step"):
            self.network.validation_step = MethodType(lambda *_: None, self.network)  # type: ignore[assignment]
        self._serve(data)
        data.trainer = trainer
        loaders = {"train_dataloaders": Pairs(data.train_dataloader(), self._trials_of, self.scale, self._augment)}
        return loaders | {
            "val_dataloaders": Pairs(data.val_dataloader(), self._trials_of, self.scale) if self._validates else []
        }

    def predict_proba(self, data: TrialDataModule) -> np.ndarray:
        if self._adapt:
            return self._adapted_predictions(data, self._adapt)
        try:
            with running_lightning():
                batches: Any = (
                    self._own_predictions(data) if self._own_steps else self.trainer.predict(self, datamodule=data)
                )
        finally:  # After an exception, Lightning would leave the trials on the device.
            data.teardown("predict")
            self.cpu()
        return torch.cat(batches).numpy()

    def _adapted_predictions(self, data: TrialDataModule, method: str) -> np.ndarray:
        """Each test subject gets the trained network, adapted to that subject's test trials alone."""
        subjects, signal = data.codes("subject")[data.fold.test], data.values(self.views(data.recipe)[0])
        probabilities = np.empty((len(subjects), len(data.classes)))

        def logits(x: np.ndarray) -> torch.Tensor:
            return self.logits_of(self(torch.from_numpy(x).to(next(self.parameters()))))

        self.eval()
        for subject in np.unique(subjects):
            trials = signal.subset(data.fold.test[subjects == subject])
            with adapted(self.network, logits, trials, method, data.batch_size), torch.no_grad():
                starts = range(0, len(trials), data.batch_size)
                found = torch.cat([logits(trials[start : start + data.batch_size]) for start in starts])
            probabilities[subjects == subject] = found.cpu().double().softmax(dim=1).numpy()
        return probabilities

    def _own_predictions(self, data: TrialDataModule) -> list[torch.Tensor]:
        trainer: Any = self.network.trainer
        device = trainer.strategy.root_device
        self.to(device).eval()
        self._serve(data)
        with torch.no_grad(), trainer.precision_plugin.predict_step_context():
            return [
                self.predict_step(data.transfer_batch_to_device(batch, device, 0))
                for batch in data.predict_dataloader()
            ]

    def scalp_maps(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        """Saliency: how far the log-probability of the true class follows each channel, over some training trials."""
        chosen, parts = data.train_rows[:: math.ceil(len(data.train_rows) / SALIENCY_TRIALS)], []
        self.eval()
        for rows in np.array_split(chosen, math.ceil(len(chosen) / data.batch_size)):
            x = torch.from_numpy(data.values(self.views(data.recipe)[0])[rows]).to(next(self.parameters()))
            labels = torch.from_numpy(data.labels[rows]).to(self.device)
            loss = functional.cross_entropy(self.logits_of(self(x.requires_grad_())), labels, reduction="sum")
            gradient = torch.autograd.grad(loss, x, allow_unused=True)[0] if loss.requires_grad else None
            if gradient is None:  # A user's network may begin with a step that has no gradient.
                return {}
            parts.append((gradient * x.detach()).abs())
        return {"Saliency": torch.cat(parts).mean(dim=(0, 2)).double().cpu().numpy()}

    # The fitted network.

    def check_portable(self, layout: Layout) -> None:
        if self._adapt:
            raise InputError(
                "model.adapt needs all of a subject's test trials, which a bundle or a live stream does not have.\n"
                "Leave it out, or use align=euclidean align.causal=true."
            )
        if self._overrides("forward", "logits_of"):
            raise InputError(
                f"{type(self).__name__} has a forward pass of its own, and a bundle holds no code.\n"
                "Use the fold's model that Study.model gives."
            )
        describe(self._tried(layout), *self._architecture, layout)

    def portable(self, data: TrialDataModule) -> list[FrozenPart]:
        signal, crop = self.views(data.recipe)[0], self._n_times if self.augmentation.crop else None
        if self._overrides("forward", "logits_of") or not has_name(self.network, *self._architecture):
            return [FrozenPart(signal, InProcess(self, data.batch_size))]
        standardiser = None if self.standardiser is None else self.standardiser.float().cpu().numpy().copy()
        stored = store(self.network, *self._architecture, self.layout, self.scale, crop, self.fast, standardiser)
        return [FrozenPart(signal, stored)]

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Logits of preprocessed trials in microvolts; after training on crops, their mean over the trial."""
        x = self._standardised(x)
        if not self.augmentation.crop:
            return self.logits_of(self.forward_pass(x, None, self.scale))
        crops = even_crops(x, self._n_times)
        logits = self.logits_of(self.forward_pass(torch.cat(crops), None, self.scale))
        return logits.unflatten(0, (len(crops), -1)).mean(dim=0)

    def _output(self, x: torch.Tensor | None, prepared: torch.Tensor | None) -> Any:
        return self(x) if self._overrides("forward") else self.forward_pass(x, prepared, self.scale)

    def _inputs(self, batch: Batch) -> tuple[Any, Any]:
        return self._trials_of(batch) if self._has_signal else None, batch.inputs[-1] if self._has_prepared else None

    def _logits(self, batch: Batch) -> torch.Tensor:
        if self.augmentation.crop and not self._overrides("forward"):
            return self(batch.inputs[0])
        return self.logits_of(self._output(*self._inputs(batch)))

    def _loss_of(self, logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        if self._criterion is None:
            return functional.cross_entropy(logits, labels, self._weights, label_smoothing=self._label_smoothing)  # type: ignore[arg-type]
        return self._criterion(logits, labels)

    def _optimizer_for(self, weights: list[nn.Parameter], fused: bool) -> Any:
        if self._make_optimizer:
            optimizer = make_optimizer(self._make_optimizer, weights, self.lr, self.weight_decay)
        else:
            optimizer = torch.optim.AdamW(weights, self.lr, weight_decay=self.weight_decay, fused=fused)
        if self._lr_factor != 1:
            for group in optimizer.param_groups:
                group["lr"] *= self._lr_factor
        return optimizer

    # Lightning's hooks.

    def prepare_data(self) -> None:
        """Under a ``Trainer`` of the user's own, get ready as ``fit`` does, before a callback looks at the network."""
        trainer: Any = self.trainer
        if trainer.state.fn != "fit" or self._is_being_fitted:
            return
        data, device = self.attached_data, trainer.strategy.root_device
        (torch.default_generator if device.type == "cpu" else torch).manual_seed(data.seed)
        self._build_for(data)
        if self._own_steps:
            raise TypeError(f"Give {type(self.network).__name__} itself to the Trainer, or call this decoder's fit.")
        if self._refit or self._adapt:
            raise TypeError("Under your own Trainer, refit and adapt would have no effect. Call this decoder's fit.")
        if self._average_weights:
            self.early_stopping = None
        self._validates = self.early_stopping is not None
        self._start(data)
        self._choose_pass(data, trainer)
        scores = self._scores(self, for_package(Scores, Callback))
        history = for_package(History, Checkpoint)(self.history, scores, None, partial(self._generators, data))
        others = [
            callback for callback in trainer.callbacks if not isinstance(callback, Scores | History | AveragedWeights)
        ]
        trainer.callbacks = [scores, *self._averaging(), *others, history]

    def setup(self, stage: str) -> None:
        self._serve(self.attached_data)

    def configure_optimizers(self) -> Any:
        weights = [weight for weight in self.parameters() if weight.requires_grad]
        # Lightning cannot clip the gradients of a fused optimizer under mixed precision.
        optimizer = self._optimizer_for(weights, fused=not self.trainer.gradient_clip_val)
        if self.device.type == "cpu":  # Before each step, torch would ask the driver for GPUs, at 3% of a small fit.
            optimizer._accelerator_graph_capture_health_check = lambda: None
        if self.schedule == "constant" and not self._warmup:
            return optimizer
        steps = int(self.trainer.estimated_stepping_batches)
        if self._make_scheduler:
            epochs = math.ceil(steps / self._steps_per_epoch)
            return {
                "optimizer": optimizer,
                "lr_scheduler": make_scheduler(self._make_scheduler, optimizer, steps, epochs),
            }
        n_warmup = round(self._warmup * self._steps_per_epoch) if self._warmup else 0
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: lr_factor(step, steps, n_warmup, self.schedule == "cosine")
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    @property
    def _steps_per_epoch(self) -> int:
        if math.isinf(self.trainer.num_training_batches):
            self.trainer.fit_loop.setup_data()
        return math.ceil(self.trainer.num_training_batches / self.trainer.accumulate_grad_batches)

    def training_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        if self._augment:
            (x, labels), prepared = self._augment(self._trials_of(batch), batch.labels), None
        else:
            (x, prepared), labels = self._inputs(batch), batch.labels
        if self._augment and self.augmentation.mixup:
            x, partners, share = self._augment.mix(x, labels)
        output = self._output(x, prepared)
        logits = self.logits_of(output)
        self._trained.add(logits, labels)
        if self.augmentation.mixup:
            return share * self._loss_of(logits, labels) + (1 - share) * self._loss_of(logits, partners)
        if not self._overrides("compute_loss"):
            return self._loss_of(logits, labels)
        subject, session = (ids[batch.rows].to(self.device) for ids in self._ids)
        return self.compute_loss(TrainingBatch(x * self.scale, labels, subject, session), output)

    def validation_step(self, batch: Batch, *_: Any) -> None:
        """The ``Scores`` callback scores each validation batch, so that a subclass is free to override this."""

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return self._logits(batch).cpu().double().softmax(dim=1)


def _copy_of(training: Training) -> Training:
    """Callbacks keep state, so each run of a ``Trainer`` gets its own."""
    return replace(copy.deepcopy(replace(training, output=None)), output=training.output)
