"""A network model's arguments and facts. They need no torch, so that a finished job does not import it."""

from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout
from mibci.data.views import Demean, RootMeanSquare, View
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number, check_positive
from mibci.models.balance import check_class_weight, uneven_remarks
from mibci.models.base import EarlyStopping, Estimator
from mibci.models.budget import ADAPTATIONS, PLAIN_LR, WHITENED_LR
from mibci.models.deep.pretrained.corpora import seen_data_remarks
from mibci.models.methods import training_text
from mibci.parts import MAP, TEXT, Settings

AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class Augmentation:
    """Random changes to each training batch, under ``model.augment``.

    Parameters
    ----------
    crop : float or "auto", optional
        Train on random windows of so many seconds, and test on the mean over evenly spaced ones. With ``auto``, the
        fold's training trials decide.
    recombine : float, default=0
        The chance that a trial is rebuilt from ``n_segments`` pieces of its class's trials (Lotte, 2015).
    n_segments : int, default=4
        The number of pieces from which ``recombine`` rebuilds a trial.
    channel_dropout : float, default=0
        The chance that a channel is zeroed.
    noise : float, default=0
        White noise, as a share of the typical amplitude.
    mirror : float or "auto", default=0
        The chance that left and right electrodes change places, and the two classes in ``swap`` with them.
    swap : list of str, optional
        The two classes that ``mirror`` exchanges. By default they are those whose names differ by ``left`` and
        ``right``, and ``[]`` exchanges none.
    mixup : float, default=0
        Blend each trial, and its label, with another. The shares follow a beta distribution with this parameter.
    transforms : mapping, optional
        From the names of braindecode's transforms to their arguments, of which ``probability`` is 0.5 by default.
    """

    crop: Any = None
    recombine: float = 0.0
    n_segments: int = 4
    channel_dropout: float = 0.0
    noise: float = 0.0
    mirror: Any = 0.0
    swap: Sequence[str] | None = None
    mixup: float = 0.0
    transforms: Mapping[str, Mapping[str, Any] | None] | None = None

    def __post_init__(self) -> None:
        if self.crop not in (None, AUTO):
            check_positive("model.augment.crop", self.crop)
        for key in ("recombine", "channel_dropout", *(() if self.mirror == AUTO else ("mirror",))):
            check_number(f"model.augment.{key}", getattr(self, key), 0, 1)
        check_number("model.augment.noise", self.noise, 0)
        check_integer("model.augment.n_segments", self.n_segments, 2)
        check_number("model.augment.mixup", self.mixup, 0)
        each = self.transforms.values() if isinstance(self.transforms, Mapping) else [0] if self.transforms else []
        if not all(isinstance(arguments, Mapping | None) for arguments in each):
            raise InputError(
                "model.augment.transforms must map the names of braindecode's transforms to their arguments.\n"
                "Write it as in 'model.augment.transforms={FTSurrogate:{probability:0.3},SignFlip:{}}'."
            )

    def __bool__(self) -> bool:
        return any(getattr(self, key) for key in vars(self) if key not in ("n_segments", "swap"))

    def settled(self, crop: float | None = None, mirror: float = 0.0) -> "Augmentation":
        """With these values in place of ``auto``."""
        values: dict[str, Any] = {"crop": crop, "mirror": mirror}
        return replace(self, **{key: value for key, value in values.items() if getattr(self, key) == AUTO})

    def n_times(self, layout: Layout) -> int:
        """The samples that the network sees."""
        if self.crop and round(self.crop * layout.sfreq) > layout.n_times:
            raise InputError(
                f"model.augment.crop={self.crop:g} is longer than a trial, {layout.n_times / layout.sfreq:g} s.\n"
                "Shorten it, or lengthen the trials."
            )
        return round(self.crop * layout.sfreq) if self.crop else layout.n_times


class NetworkEstimator(Estimator, ABC):
    """The part of ``NetworkDecoder`` that needs no torch. That class documents the arguments."""

    part_id = "mibci.models.NetworkDecoder"
    argument_kinds = {"augment": Augmentation, "pretrained": TEXT, "loss": MAP, "optimizer": MAP, "scheduler": MAP}
    argument_kinds |= {"augment.transforms": MAP}
    partial_arguments = ("loss", "optimizer", "scheduler")
    added_arguments = {
        **dict.fromkeys(("label_smoothing", "warmup", "average_weights"), 0),
        "standardise": False,
        "refit": False,
        "adapt": None,
    }
    follows_budget = True

    def __init__(
        self,
        network: Callable[..., Any],
        fast: bool = True,
        lr: float | str = 0.002,
        weight_decay: float = 0.01,
        schedule: str = "cosine",
        augment: Mapping[str, Any] | None = None,
        scale: float | None = None,
        class_weight: str | None = None,
        loss: Callable[..., Any] | None = None,
        optimizer: Callable[..., Any] | None = None,
        scheduler: Callable[..., Any] | None = None,
        label_smoothing: float = 0.0,
        warmup: float = 0.0,
        average_weights: float = 0.0,
        standardise: bool | str = False,
        refit: bool = False,
        adapt: str | None = None,
    ) -> None:
        super().__init__()
        if not callable(network):
            raise InputError("model.network must be a torch module.\nGive it a _target_, and _partial_: true.")
        self._architecture = (network,)  # In a tuple, so that torch does not take a given module for a layer.
        self.fast = check_flag("model.fast", fast)
        self.lr = PLAIN_LR if lr == AUTO else check_positive("model.lr", lr)
        self._has_auto_lr = lr == AUTO
        self.weight_decay = check_number("model.weight_decay", weight_decay, 0)
        self.schedule = check_choice("model.schedule", schedule, ("cosine", "constant"))
        self._asked_augmentation = Augmentation(**(augment or {}))
        self.augmentation = self._asked_augmentation.settled()
        self._fixed_scale = None if scale is None else check_positive("model.scale", scale)
        self._balanced = check_class_weight(class_weight)
        self.early_stopping: EarlyStopping | None = EarlyStopping()
        for key, given in {"loss": loss, "optimizer": optimizer, "scheduler": scheduler}.items():
            if not (given is None or callable(given)):
                raise InputError(f"model.{key}={given} has no _target_.\nGive it one, or choose model/{key}=NAME.")
        if scheduler is not None and schedule != "cosine":
            raise InputError(f"model.scheduler takes the place of model.schedule={schedule}.\nLeave one of them out.")
        self._criterion = loss() if isinstance(getattr(loss, "func", loss), type) else loss  # type: ignore[misc]
        self._make_optimizer, self._make_scheduler = optimizer, scheduler
        self._label_smoothing = check_number("model.label_smoothing", label_smoothing, 0, 1)
        self._warmup = check_number("model.warmup", warmup, 0)
        self._average_weights = check_number("model.average_weights", average_weights, 0, 1)
        if not isinstance(standardise, bool) and standardise not in ("whiten", AUTO):
            raise InputError(f"model.standardise={standardise} is not known.\nChoose from: true, false, whiten, auto.")
        self._asked_standardise = standardise
        self._standardise = False if standardise == AUTO else standardise
        if self._has_auto_lr and standardise == "whiten":
            self.lr = WHITENED_LR
        self._refit = check_flag("model.refit", refit)
        self._adapt = None if adapt is None else check_choice("model.adapt", adapt, ADAPTATIONS)
        if self._adapt:
            self.test_data_used = f"unlabelled test trials ({ADAPTATIONS[self._adapt]})"
        rivals = {
            ("label_smoothing", "loss"): label_smoothing and loss is not None,
            ("warmup", "scheduler"): warmup and scheduler is not None,
            ("standardise", "scale"): self._standardise and scale is not None,
            ("refit", "average_weights"): refit and average_weights,
        }
        for (one, other), both in rivals.items():
            if both:
                raise InputError(f"model.{one} cannot be used beside model.{other}.\nLeave one of them out.")

    def views(self, recipe: Preprocessing) -> tuple[View, ...]:
        # Without a high-pass, an electrode's offset would dwarf the EEG.
        signal = View(recipe) if recipe.removes_offset else View(recipe, (Demean(),))
        return signal, signal.then(RootMeanSquare())

    def check_data(self, dataset: Dataset, recipe: Preprocessing) -> list[str]:
        uneven = [] if self._balanced else uneven_remarks(dataset.labels, dataset.classes)
        return uneven + seen_data_remarks(self._architecture[0], dataset.source)

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        options = {key: value for key, value in arguments.items() if key not in ("network", "fast")}
        return f"{super().methods_text(arguments, run)} {training_text(options, run)}".strip()


def lightning_package(thing: Any) -> str | None:
    """``lightning.pytorch`` or ``pytorch_lightning``, if this class or object is built on that package's classes."""
    modules = (owner.__module__ for owner in (thing if isinstance(thing, type) else type(thing)).__mro__)
    packages = ("lightning.pytorch", "pytorch_lightning")
    return next((package for module in modules for package in packages if module.startswith(f"{package}.")), None)
