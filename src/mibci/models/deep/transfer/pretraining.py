"""The two stages of ``pretrain=other_subjects``, and the cache of the weights that pass between them."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from mibci.data.fold import FoldData
from mibci.data.views import View
from mibci.models.base import Training
from mibci.models.budget import Pretraining
from mibci.storage.claims import claim
from mibci.storage.digest import array_digest, digest
from mibci.version import __version__

State = dict[str, torch.Tensor]


def pretraining_key(others: FoldData, signal: View, settings: Pretraining) -> str:
    """A name for all that the pretrained weights depend on: the trials, their labels, the settings and the code."""
    rows, content = others.fold.train, hashlib.sha256()
    for _, block in others.values(signal).subset(rows).blocks():
        content.update(np.ascontiguousarray(block).data)
    columns = (others.labels[rows], others.codes("subject")[rows], others.codes("session")[rows])
    sizes = [int(others.codes(column).max()) for column in ("subject", "session")]
    trials = [content.hexdigest(), *map(array_digest, columns), sizes, others.layout(signal)]
    made_by = [settings.identity, settings.member, settings.max_epochs, __version__, str(torch.__version__)]
    return digest("pretraining", trials, made_by, others.seed)


def first_stage(training: Training, settings: Pretraining, key: str) -> Training:
    """The settings of the pretraining. Its checkpoints have a folder that all the subject's folds find."""
    budget, output, trainer = training.budget, training.output, training.trainer
    if settings.max_epochs:
        trainer = {**trainer, "max_epochs": settings.max_epochs, "max_steps": -1}
        budget = budget and replace(budget, sets_epochs=False)
    if output:
        output = replace(output, folder=output.folder.with_name(f"pretraining-{key[:12]}"), on_epoch=None)
    return replace(training, trainer=trainer, budget=budget, output=output, early_stopping=None)


def second_stage(training: Training, settings: Pretraining) -> Training:
    """The settings of the fine-tuning."""
    budget = training.budget and replace(training.budget, min_steps=settings.steps, max_steps=settings.steps)
    return replace(training, budget=budget)


def cached_weights(data: FoldData, key: str, train: Callable[[], tuple[State, Any]]) -> tuple[State, Any]:
    """The weights and plain facts stored under ``key``. One process trains them if need be, while others wait."""
    if (item := data.cache.get(key)) is None:
        with claim(data.cache.folder / f"{key}.claim", wait=True):
            if (item := data.cache.get(key)) is None:
                state, facts = train()
                arrays: Any = {name: _as_array(value) for name, value in state.items() if torch.is_tensor(value)}
                np.savez(buffer := io.BytesIO(), **arrays)
                item = data.cache.put(key, facts, np.frombuffer(buffer.getvalue(), np.uint8))
    with np.load(io.BytesIO(item.array.tobytes()), allow_pickle=False) as stored:
        return {name: torch.from_numpy(stored[name]) for name in stored.files}, item.meta


def _as_array(tensor: torch.Tensor) -> np.ndarray:
    return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).detach().cpu().numpy()
