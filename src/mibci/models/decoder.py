"""What every model is to the runner."""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout
from mibci.data.views import AnyView
from mibci.errors import InputError
from mibci.models.portable import Part
from mibci.models.training import Training


class Decoder(LightningModule, ABC):
    """A Lightning module over a ``TrialDataModule``. The runner fits a fresh copy for each fold.

    test_data_used: ``"none"``, or what the decoder takes from the test subject. It is shown in results and reports.
    abstains: it gives no answer where the highest probabilities are equal. Otherwise the first class wins.
    history: a row per training epoch. choices: what it decided for itself while fitting, for the fold's record.
    """

    test_data_used: str = "none"
    abstains: bool = False

    def __init__(self) -> None:
        super().__init__()
        self.history: list[dict[str, float]] = []
        self.choices: dict[str, str] = {}

    def parts(self, recipe: Recipe) -> "list[tuple[Decoder, Recipe]]":
        """The decoders that read trials, each with its recipe: this one, or an ensemble's members."""
        return [(self, recipe)]

    @abstractmethod
    def views(self, recipe: Recipe) -> tuple[AnyView, ...]:
        """The views that it will ask for, so that all can be made in one reading of the files."""

    def derived_views(self, recipe: Recipe, layout: Layout) -> tuple[AnyView, ...]:
        """Further views, made from those above, that it can name only once it knows the trials' shape."""
        return ()

    @abstractmethod
    def check(self, layout: Layout) -> list[str]:
        """Raise InputError if it cannot be fitted to such trials. Returns remarks for the user."""

    def check_data(self, dataset: Dataset, recipe: Recipe) -> list[str]:
        """As ``check``, for what only the trial table or the signals can show. It must keep nothing that it sees."""
        return []

    @abstractmethod
    def learn(self, data: TrialDataModule, training: Training) -> None:
        """Fit on the fold's training trials."""

    @abstractmethod
    def decode(self, data: TrialDataModule) -> np.ndarray:
        """Class probabilities of the fold's test trials, (n_trials, n_classes)."""

    @abstractmethod
    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        """Class probabilities of a batch, on the CPU."""

    def scalp_maps(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        """What the fitted decoder looks at: a value per channel, under a title."""
        return {}

    def test_features(self, data: TrialDataModule) -> dict[str, np.ndarray]:
        """Features of the test trials for the report to plot, (n_trials, n_features) under a title."""
        return {}

    def details(self, data: TrialDataModule) -> dict[str, Any]:
        """Plain values about this fold for the report, each under a name. They are stored in ``details.json``."""
        return {}

    def portable(self, data: TrialDataModule) -> list[Part]:
        """The fitted model in the form that a bundle holds."""
        raise InputError(
            f"{type(self).__name__} cannot be exported.\nGive it a portable method; see docs/extending.md."
        )

    def test_step(self, batch: Batch, *_: Any) -> None:
        correct = self.predict_step(batch).argmax(dim=1) == batch.labels.cpu()
        self.log("test_accuracy", correct.float().mean(), batch_size=len(correct))

    @property
    def attached_data(self) -> TrialDataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, TrialDataModule):
            raise TypeError("Pass a TrialDataModule to the Trainer, as in trainer.fit(decoder, datamodule=data).")
        return data


class ClosedFormDecoder(Decoder, ABC):
    """A decoder that ``Trainer.fit`` fits in a single step, with no optimizer."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False

    def setup(self, stage: str) -> None:
        warnings.filterwarnings("ignore", message=".*configure_optimizers` returned `None`")

    def configure_optimizers(self) -> None:
        return None


class WholeFoldDecoder(ClosedFormDecoder, ABC):
    """A decoder that reads the fold's views for itself, so that a batch only says which trials are meant."""

    def setup(self, stage: str) -> None:
        super().setup(stage)
        self.attached_data.serve((), whole=True)
        if stage != "fit":
            self._decoded = torch.from_numpy(self.decode(self.attached_data))

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return self._decoded[np.searchsorted(self.attached_data.fold.test, batch.rows.numpy())]
