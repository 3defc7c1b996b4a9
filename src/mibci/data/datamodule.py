"""The one Lightning data module, for every model."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import LightningDataModule

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout, TrialArray
from mibci.data.views import AnyView, View

HIDDEN = -1
# The share of a GPU's free memory that a fold's trials may take.
RESIDENT_SHARE = 0.4
CPU_BYTES = 16 * 2**20
EVALUATION_BATCH = 64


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


class TrialDataModule(LightningDataModule):
    """One fold of a data set, as a decoder may see it: only training and validation labels are given.

    In its ``setup``, the decoder calls ``serve`` to say which views the batches hold.

    seed: this fold's own. run_seed: the same in every fold, for fits that several folds have in common.
    """

    def __init__(
        self, dataset: Dataset, fold: Fold, recipe: Recipe, batch_size: int = 32, seed: int = 0, run_seed: int = 0
    ) -> None:
        super().__init__()
        self._dataset, self.run_seed = dataset, run_seed
        self.fold, self.recipe, self.batch_size, self.seed = fold, recipe, batch_size, seed
        self.labels = np.full(len(dataset.labels), HIDDEN)
        self.labels[fold.known] = dataset.labels[fold.known]
        self._served: list[Batches] = []
        self.serve([View(recipe)])

    def variant(self, recipe: Recipe, seed: int) -> "TrialDataModule":
        """The same fold, for a member of an ensemble."""
        return TrialDataModule(self._dataset, self.fold, recipe, self.batch_size, seed, self.run_seed)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The trial table, with ``HIDDEN`` for each label that may not be used."""
        return self._dataset.table.assign(label=self.labels)

    @property
    def classes(self) -> tuple[str, ...]:
        return self._dataset.classes

    @property
    def cache(self) -> Cache:
        """For what a decoder computes from the training trials, and keys on their content."""
        return self._dataset.cache

    def layout(self, view: AnyView) -> Layout:
        return self._dataset.view(view).layout

    def values(self, view: AnyView) -> TrialArray:
        return self._dataset.view(view).values

    def serve(
        self,
        views: Sequence[AnyView],
        validate: bool = False,
        whole: bool = False,
        train: Sequence[AnyView] | None = None,
    ) -> None:
        """Choose what the batches hold.

        validate: keep the validation trials out of training. whole: train on one batch of all trials.
        train: other views for the training batches.
        """
        self._views, self._train_views, self._whole = views, views if train is None else train, whole
        self.train_rows = self.fold.training_rows(validate)
        self.valid_rows = self.fold.valid[: None if validate else 0]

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
        return self._batches(self.train_rows, self.labels, size, np.random.default_rng(self.seed))

    def val_dataloader(self) -> Batches:
        return self._batches(self.valid_rows, self.labels, EVALUATION_BATCH)

    def test_dataloader(self) -> Batches:
        """For ``Trainer.test`` alone, which scores a fitted decoder and so needs the test labels."""
        return self._batches(self.fold.test, self._dataset.labels, EVALUATION_BATCH)

    def predict_dataloader(self) -> Batches:
        return self._batches(self.fold.test, self.labels, EVALUATION_BATCH)
