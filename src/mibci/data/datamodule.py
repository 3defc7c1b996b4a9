"""The one Lightning data module, for every model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch import LightningDataModule

from mibci.data.fold import FoldData
from mibci.data.trials import TrialArray
from mibci.data.views import AnyView, View

# The share of a GPU's free memory that a fold's trials may take.
RESIDENT_SHARE = 0.4
CPU_BYTES = 16 * 2**20


class Batch(NamedTuple):
    """Some trials: a tensor for each view, their labels, and their rows in the trial table."""

    inputs: tuple[torch.Tensor, ...]
    labels: torch.Tensor
    rows: torch.Tensor


def device_room(device: torch.device) -> float:
    """The bytes of trials to keep on a device for a whole fold. More are read from the cache a batch at a time."""
    return RESIDENT_SHARE * torch.cuda.mem_get_info(device)[0] if device.type == "cuda" else CPU_BYTES


class Batches:
    """What a ``DataLoader`` gives, by indexing whole batches instead of collating single trials."""

    def __init__(
        self,
        arrays: Sequence[TrialArray],
        labels: np.ndarray,
        rows: np.ndarray,
        size: int,
        shuffle: np.random.Generator | None,
        device: torch.device,
    ) -> None:
        self._arrays = [array.subset(rows) for array in arrays]
        self._labels, self._rows = torch.from_numpy(labels[rows]), torch.from_numpy(rows.copy())
        self._size, self._shuffle = size, shuffle
        self._resident: list[torch.Tensor] | None = None
        if sum(math.prod(array.shape) * array.dtype.itemsize for array in self._arrays) < device_room(device):
            self._resident = [torch.from_numpy(np.asarray(array)).to(device) for array in self._arrays]

    def release(self) -> None:
        self._resident = None

    def __len__(self) -> int:
        return math.ceil(len(self._rows) / self._size)

    def __iter__(self) -> Iterator[Batch]:
        order = np.arange(len(self._rows)) if self._shuffle is None else self._shuffle.permutation(len(self._rows))
        # Sizes are evened out, as a last batch of one or two trials would give BatchNorm wild statistics.
        for part in np.array_split(order, len(self)) if len(order) else ():
            index = torch.from_numpy(np.sort(part))
            if self._resident is None:
                inputs = tuple(torch.from_numpy(array[index.numpy()]) for array in self._arrays)
            else:
                inputs = tuple(tensor.index_select(0, index.to(tensor.device)) for tensor in self._resident)
            yield Batch(inputs, self._labels[index], self._rows[index])


class TrialDataModule(FoldData, LightningDataModule):
    """A fold's data as batches for Lightning. It takes the arguments of ``FoldData``.

    In its ``setup``, the decoder calls ``serve`` to say which views the batches hold.
    """

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._served: list[Batches] = []
        self.serve([View(self.recipe)])

    def serve(
        self,
        views: Sequence[AnyView],
        validate: bool = False,
        whole: bool = False,
        train: Sequence[AnyView] | None = None,
    ) -> None:
        """Choose what the batches hold.

        Parameters
        ----------
        views : sequence of View or Bank
            A batch has one tensor for each.
        validate : bool, default=False
            Keep the validation trials out of training.
        whole : bool, default=False
            Train on one batch of all trials.
        train : sequence of View or Bank, optional
            Other views for the training batches.
        """
        self._views, self._train_views, self._whole = views, views if train is None else train, whole
        self.train_rows = self.fold.training_rows(validate)
        self.valid_rows = self.fold.valid if validate else self.fold.valid[:0]

    def _batches(
        self, rows: np.ndarray, labels: np.ndarray, size: int, shuffle: np.random.Generator | None = None
    ) -> Batches:
        device = torch.device("cpu") if self.trainer is None else self.trainer.strategy.root_device
        views = self._views if shuffle is None else self._train_views
        self._served.append(Batches([self.values(view) for view in views], labels, rows, size, shuffle, device))
        return self._served[-1]

    def teardown(self, stage: str) -> None:
        """Free the device now. A Trainer is a reference cycle, and may wait many folds for the garbage collector."""
        while self._served:
            self._served.pop().release()

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        return Batch(tuple(tensor.to(device) for tensor in batch.inputs), batch.labels.to(device), batch.rows)

    def train_dataloader(self) -> Batches:
        size = len(self.train_rows) if self._whole else self.batch_size
        self.shuffling = np.random.default_rng(self.seed)
        return self._batches(self.train_rows, self.labels, size, self.shuffling)

    def val_dataloader(self) -> Batches:
        return self._batches(self.valid_rows, self.labels, self.batch_size)

    def test_dataloader(self) -> Batches:
        """For ``Trainer.test`` alone, which scores a fitted decoder and so needs the test labels."""
        return self._batches(self.fold.test, self._dataset.labels, self.batch_size)

    def predict_dataloader(self) -> Batches:
        return self._batches(self.fold.test, self.labels, self.batch_size)
