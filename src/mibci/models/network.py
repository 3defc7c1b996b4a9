"""The decoder that wraps a torch network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout
from mibci.data.views import Demean, RootMeanSquare, View
from mibci.errors import InputError, check_choice, check_flag, check_number, check_positive
from mibci.models.architecture import Architecture, build, set_training_mode, tried
from mibci.models.augmentation import Augmentation, Augmenter, even_crops
from mibci.models.balance import check_class_weight, class_weights, uneven_remarks
from mibci.models.decoder import Decoder
from mibci.models.epochs import BatchNormWarmup, BestWeights, Tally
from mibci.models.nets import ForwardPass, Preparation, forward_pass
from mibci.models.nets.timing import fast_is_quicker
from mibci.models.network_names import describe, store
from mibci.models.portable import Part
from mibci.models.trainer import make_trainer, running_lightning
from mibci.models.training import EarlyStopping, Training

SALIENCY_TRIALS = 16
# Where the two forward passes are timed against each other. On a CPU, timing would make results differ between runs.
TIMED_DEVICES = ("cuda",)


@dataclass(frozen=True)
class Prepared:
    """The part of a fast forward pass that needs no weights, as a view, so that all folds and epochs share it."""

    preparation: Preparation

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return self.preparation(torch.tensor(trials)).numpy()


class NetworkDecoder(Decoder):
    """A network that maps (n_trials, n_chans, n_times) to logits, trained with AdamW on the cross-entropy.

    network: a module, or a class or function that makes one; see ``architecture.build``.
    fast: use the fast forward pass where there is one. It computes the same function from the same weights.
    schedule: ``cosine`` lowers the learning rate to 0 over the planned steps; ``constant`` keeps it.
    augment: the fields of ``Augmentation``.
    scale: multiplies the microvolts. By default it makes the median amplitude of the training trials 1.
    class_weight: ``balanced`` makes each class count the same in the loss and in early stopping.
    """

    def __init__(
        self,
        network: Architecture,
        fast: bool = True,
        lr: float = 0.002,
        weight_decay: float = 0.01,
        schedule: str = "cosine",
        augment: Mapping[str, Any] | None = None,
        scale: float | None = None,
        class_weight: str | None = None,
    ) -> None:
        super().__init__()
        if not callable(network):
            raise InputError("model.network must be a torch module.\nGive it a _target_, and _partial_: true.")
        self._architecture = (network,)  # In a tuple, so that torch does not take a given module for a layer.
        self.fast = check_flag("model.fast", fast)
        self.lr = check_positive("model.lr", lr)
        self.weight_decay = check_number("model.weight_decay", weight_decay, 0)
        self.schedule = check_choice("model.schedule", schedule, ("cosine", "constant"))
        self.augmentation = Augmentation(**(augment or {}))
        self._fixed_scale = None if scale is None else check_positive("model.scale", scale)
        self._balanced = check_class_weight(class_weight)
        self.early_stopping: EarlyStopping | None = EarlyStopping()

    def views(self, recipe: Recipe) -> tuple[View, ...]:
        # Without a high-pass, an electrode's offset would dwarf the EEG.
        signal = View(recipe) if recipe.removes_offset else View(recipe, (Demean(),))
        return signal, signal.then(RootMeanSquare())

    def derived_views(self, recipe: Recipe, layout: Layout) -> tuple[View, ...]:
        network = tried(*self._architecture, self._seen(layout))
        return self._prepared_views(recipe, forward_pass(network, self.fast))

    def check(self, layout: Layout) -> list[str]:
        if self.augmentation:
            Augmenter(self.augmentation, layout)
        fallback = forward_pass(tried(*self._architecture, self._seen(layout)), self.fast).fallback
        return [fallback] if fallback else []

    def check_data(self, dataset: Dataset, recipe: Recipe) -> list[str]:
        return [] if self._balanced else uneven_remarks(dataset.labels, dataset.classes)

    def _seen(self, layout: Layout) -> Layout:
        return replace(layout, n_times=self.augmentation.n_times(layout))

    def _prepared_views(self, recipe: Recipe, forward: ForwardPass) -> tuple[View, ...]:
        if forward.preparation is None or self.augmentation.crop:
            return ()
        return (self.views(recipe)[0].then(Prepared(forward.preparation)),)

    def learn(self, data: TrialDataModule, training: Training) -> None:
        self.early_stopping = training.early_stopping if len(data.fold.valid) else None
        unvalidated = {"limit_val_batches": 0} if self.early_stopping is None else {}
        with running_lightning(), torch.random.fork_rng(devices=[]):
            make_trainer({**training.trainer, **unvalidated}).fit(self, datamodule=data)

    def decode(self, data: TrialDataModule) -> np.ndarray:
        with running_lightning():
            batches: Any = self.trainer.predict(self, datamodule=data)
        return torch.cat(batches).numpy()

    def check_portable(self, layout: Layout) -> None:
        describe(tried(*self._architecture, self._seen(layout)), *self._architecture, layout)

    def portable(self, data: TrialDataModule) -> list[Part]:
        signal, crop = self.views(data.recipe)[0], self._n_times if self.augmentation.crop else None
        stored = store(self.network, *self._architecture, data.layout(signal), self.scale, crop, self.fast)
        return [Part(signal, stored)]

    def scalp_maps(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        """Saliency: how far the log-probability of the true class follows each channel, over some training trials."""
        rows = data.train_rows[:: math.ceil(len(data.train_rows) / SALIENCY_TRIALS)]
        x = torch.from_numpy(data.values(self.views(data.recipe)[0])[rows]).to(next(self.parameters())).requires_grad_()
        self.eval()
        loss = functional.cross_entropy(self(x), torch.from_numpy(data.labels[rows]).to(self.device))
        try:
            (gradient,) = torch.autograd.grad(loss, x)
        except RuntimeError:  # A user's network may begin with a step that has no gradient.
            return {}
        return {"Saliency": (gradient * x.detach()).abs().mean(dim=(0, 2)).double().cpu().numpy()}

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Logits of preprocessed trials in microvolts; after training on crops, their mean over the trial."""
        if not self.augmentation.crop:
            return self.forward_pass(x, None, self.scale)
        crops = even_crops(x, self._n_times)
        return self.forward_pass(torch.cat(crops), None, self.scale).unflatten(0, (len(crops), -1)).mean(dim=0)

    def setup(self, stage: str) -> None:
        data = self.attached_data
        signal, amplitude = self.views(data.recipe)
        layout = data.layout(signal)
        if stage == "fit":
            # Seeding every kind of device is slow where there is none.
            on_cpu = self.trainer.strategy.root_device.type == "cpu"
            (torch.default_generator if on_cpu else torch).manual_seed(data.seed)
            self._n_times = self._seen(layout).n_times
            self.network = build(*self._architecture, self._seen(layout))
            set_training_mode(self.network)
            self.forward_pass = self._choose_pass((data.batch_size, len(layout.channels), self._n_times))
        prepared = self._prepared_views(data.recipe, self.forward_pass)
        self._has_signal, self._has_prepared = self.forward_pass.needs_signal or not prepared, bool(prepared)
        views = (*[signal] * self._has_signal, *prepared)
        data.serve(views, validate=self.early_stopping is not None, train=[signal] if self.augmentation else None)
        if stage == "fit":
            typical = float(np.median(data.values(amplitude)[data.train_rows])) or 1.0
            self.scale = self._fixed_scale or 1 / typical
            self._augment = Augmenter(self.augmentation, layout, typical, data.seed) if self.augmentation else None

    def _choose_pass(self, shape: tuple[int, int, int]) -> ForwardPass:
        chosen, device = forward_pass(self.network, self.fast), self.trainer.strategy.root_device
        if chosen.fast and device.type in TIMED_DEVICES and not fast_is_quicker(self.network, shape, device):
            chosen = forward_pass(self.network, fast=False)
        self.choices["forward_pass"] = "fast" if chosen.fast else "stock"
        return chosen

    def _logits(self, batch: Batch) -> torch.Tensor:
        if not self._has_prepared:
            return self(batch.inputs[0])
        return self.forward_pass(batch.inputs[0] if self._has_signal else None, batch.inputs[-1], self.scale)

    def configure_optimizers(self) -> Any:
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        # Lightning cannot clip the gradients of a fused optimizer under mixed precision.
        fused = not self.trainer.gradient_clip_val
        optimizer = torch.optim.AdamW(weights, self.lr, weight_decay=self.weight_decay, fused=fused)
        if self.schedule == "constant":
            return optimizer
        steps = self.trainer.estimated_stepping_batches
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: (1 + math.cos(math.pi * step / steps)) / 2)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def on_fit_start(self) -> None:
        self.history = []
        data = self.attached_data
        weights = torch.from_numpy(class_weights(data.labels[data.train_rows], len(data.classes))).float()
        self._weights = weights.to(self.device) if self._balanced else None
        self._trained, self._validated = Tally(self._weights), Tally(self._weights)
        self._valid_scores: dict[str, float] = {}
        self._warmup = BatchNormWarmup(self.network)
        self._best = BestWeights(self.network, self.early_stopping) if self.early_stopping else None

    def training_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        self._warmup.step()
        if self._augment:
            x, labels = self._augment(batch.inputs[0], batch.labels)
            logits = self.forward_pass(x, None, self.scale)
        else:
            logits, labels = self._logits(batch), batch.labels
        self._trained.add(logits, labels)
        return functional.cross_entropy(logits, labels, self._weights)

    def validation_step(self, batch: Batch, *_: Any) -> None:
        if not self.trainer.sanity_checking:
            self._validated.add(self._logits(batch), batch.labels)

    def on_validation_epoch_end(self) -> None:
        self._valid_scores = self._validated.take("valid")
        if self._valid_scores and self._best and self._best.should_stop(self._valid_scores):
            self.trainer.should_stop = True

    def on_train_epoch_end(self) -> None:
        scores = {"epoch": self.current_epoch + 1, **self._trained.take("train"), **self._valid_scores}
        self._valid_scores = {}
        if not all(map(math.isfinite, scores.values())):
            raise FloatingPointError(f"The loss is NaN or infinite in epoch {scores['epoch']}. Try a lower model.lr.")
        self.history.append(scores)

    def on_train_end(self) -> None:
        self._warmup.finish()
        if self._best:
            self._best.restore()

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return self._logits(batch).cpu().double().softmax(dim=1)
