"""Models as Lightning modules."""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.models.base import Estimator, Training


class Decoder(Estimator, LightningModule, ABC):
    """An ``Estimator`` that is also a Lightning module, which a ``Trainer`` can fit to a ``TrialDataModule``."""

    data_class = TrialDataModule

    @abstractmethod
    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        """Class probabilities of a batch, on the CPU."""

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

    trains = False

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False

    def setup(self, stage: str) -> None:
        warnings.filterwarnings("ignore", message=".*configure_optimizers` returned `None`")

    def configure_optimizers(self) -> None:
        return None

    def training_step(self, batch: Batch, *_: Any) -> None:
        data = self.attached_data
        self.fit(data, Training(trainer={"max_epochs": self.trainer.max_epochs}, batch_size=data.batch_size))
        self.trainer.should_stop = True


class WholeFoldDecoder(ClosedFormDecoder, ABC):
    """A decoder that reads the fold's views for itself, so that a batch only says which trials are meant."""

    def setup(self, stage: str) -> None:
        super().setup(stage)
        self.attached_data.serve((), whole=True)
        if stage != "fit":
            self._decoded = torch.from_numpy(self.predict_proba(self.attached_data))

    def predict_step(self, batch: Batch, *_: Any) -> torch.Tensor:
        return self._decoded[np.searchsorted(self.attached_data.fold.test, batch.rows.numpy())]
