"""Keeping each fold's tested model in its run's folder, as a ``.npz`` file of arrays and a description in JSON."""

import io
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.fold import FoldData
from mibci.data.trials import Layout
from mibci.models.base import Estimator
from mibci.storage.atomic import write_bytes
from mibci.storage.objects.codec import Encoder, decode

# Under save_models=auto, a run's models are kept while they fit into this.
MOST_BYTES = 10**9
_DESCRIPTION = "description"


@dataclass(frozen=True, kw_only=True, eq=False)
class KeptWeights:
    """A decoder with the user's code, less that code: what ``InProcess.restored`` needs to make it again."""

    weights: dict[str, np.ndarray]
    scale: float
    layout: Layout
    n_subjects: int
    n_sessions: int


@dataclass(frozen=True)
class Keeper:
    """Writes one fold's model.

    Parameters
    ----------
    path : Path
    most_bytes : float, optional
        This fold's share of ``MOST_BYTES``, if there is a limit.
    """

    path: Path
    most_bytes: float | None

    def __call__(self, decoder: Estimator, data: FoldData, model_settings: dict[str, Any]) -> list[str]:
        """Keep a fitted model, and return any warning. ``model_settings`` are those that tuning chose."""
        encoder = Encoder(by_path=True)
        parts = [replace(part, predictor=_without_code(part.predictor)) for part in decoder.portable(data)]
        description = json.dumps(encoder.each({"parts": parts, "tuned": model_settings}))
        if (
            self.most_bytes
            and sum(array.nbytes for array in encoder.arrays.values()) + len(description) > self.most_bytes
        ):
            return ["The folds' models were not kept, as they would take over 1 GB. save_models=true keeps them."]
        arrays: dict[str, Any] = {_DESCRIPTION: np.frombuffer(description.encode(), np.uint8)}
        arrays |= {name.removesuffix(".npy"): array for name, array in encoder.arrays.items()}
        np.savez(buffer := io.BytesIO(), **arrays)
        write_bytes(self.path, buffer.getvalue())
        return []


def _without_code(predictor: Any) -> Any:
    """A predictor that runs a live decoder gives way to that decoder's weights."""
    return KeptWeights(**predictor.state()) if hasattr(predictor, "decoder") else predictor


def read_kept(path: Path) -> dict[str, Any]:
    """The ``parts`` and the ``tuned`` settings that a ``Keeper`` wrote. It imports the classes that they name."""
    with np.load(path, allow_pickle=False) as file:
        description = json.loads(file[_DESCRIPTION].tobytes())
        return decode({"map": description}, lambda name: file[name.removesuffix(".npy")], by_path=True)
