"""The callbacks of every fit: its scores and early stopping, its history, and the checkpoint from which it resumes.

They are plain classes, which ``for_package`` joins to the base class of whichever name of Lightning a fit uses.
"""

import json
import math
import random
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mibci.models.base import FoldOutput
from mibci.models.deep.epochs import BatchNormWarmup, BestWeights, EpochScores

RESUME_FILE = "resume.ckpt"
# Writing the checkpoint may take this share of the training time, unless one is wanted after every epoch.
CHECKPOINT_SHARE = 0.02


@cache
def for_package(kind: type, base: type) -> type:
    """``kind`` as a subclass of Lightning's ``base``."""
    return type(kind.__name__, (kind, base), {})


class Scores:
    """Logs each epoch's training and validation scores, and stops early. It comes before all other callbacks.

    Parameters
    ----------
    evaluate : callable
        From a validation batch to its logits and labels.
    trained : EpochScores
        To which the training steps add their logits, if they are mibci's.
    plain_loss : bool
        Whether the loss is the cross-entropy of those logits. Otherwise it is what the steps return.
    best : BestWeights, optional
    warmup : BatchNormWarmup, optional

    Attributes
    ----------
    latest : dict
        The scores of the last epoch.
    is_heard : bool
        Whether any code but the history can read what is logged. If not, Lightning is spared the logging, which is a
        twentieth of a small fit.
    """

    def __init__(
        self,
        evaluate: Callable[[Any], tuple[torch.Tensor, torch.Tensor]],
        trained: EpochScores,
        plain_loss: bool,
        best: BestWeights | None,
        warmup: BatchNormWarmup | None,
    ) -> None:
        self._evaluate, self._trained, self._plain_loss = evaluate, trained, plain_loss
        self._validated, self._best, self._warmup = EpochScores(trained.weights), best, warmup
        self._losses: list[torch.Tensor] = []
        self._ours: set[str] = set()
        self.latest: dict[str, float] = {}
        self.is_heard = True

    def on_train_epoch_start(self, *_: Any) -> None:
        self.latest = {}

    def on_train_batch_start(self, *_: Any) -> None:
        if self._warmup:
            self._warmup.step()

    def on_train_batch_end(self, trainer: Any, module: Any, outputs: Any, *_: Any) -> None:
        if not self._plain_loss and isinstance(outputs, Mapping) and outputs.get("loss") is not None:
            self._losses.append(outputs["loss"].detach().float().mean() * trainer.accumulate_grad_batches)

    def on_validation_batch_end(self, trainer: Any, module: Any, outputs: Any, batch: Any, *_: Any) -> None:
        if not trainer.sanity_checking:
            with trainer.precision_plugin.val_step_context():
                self._validated.add(*self._evaluate(batch))

    def on_validation_epoch_end(self, trainer: Any, module: Any) -> None:
        if scores := self._validated.take("valid"):
            self._log(trainer, module, scores)
            if self._best and self._best.should_stop(scores):
                trainer.should_stop = True

    def on_train_epoch_end(self, trainer: Any, module: Any) -> None:
        scores = self._trained.take("train")
        scores.pop("train_probability", None)
        if self._losses:
            scores["train_loss"], self._losses = torch.stack(self._losses).mean().item(), []
        self._log(trainer, module, scores)
        if not all(map(math.isfinite, self.latest.values())):
            epoch = trainer.current_epoch + 1
            raise FloatingPointError(f"The loss is NaN or infinite in epoch {epoch}. Try a lower learning rate.")

    def _log(self, trainer: Any, module: Any, scores: dict[str, float]) -> None:
        """A name that the module logs itself is left to it."""
        self.latest |= scores
        if not self.is_heard:
            return
        if new := set(scores) - self._ours:
            self._ours |= new - set(trainer.callback_metrics)
        module.log_dict({name: value for name, value in scores.items() if name in self._ours})

    def on_train_end(self, *_: Any) -> None:
        if self._warmup:
            self._warmup.finish()
        if self._best:
            self._best.restore()

    def state_dict(self) -> dict[str, Any]:
        return {"best": self._best and self._best.state_dict(), "warmup": self._warmup and self._warmup.steps}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        if self._best:
            self._best.load_state_dict(state["best"])
        if self._warmup:
            self._warmup.steps = state["warmup"]


class History:
    """Gathers whatever is logged into a row for each epoch, and saves the fit. It comes after all other callbacks.

    Parameters
    ----------
    rows : list
        The decoder's ``history``, to which it adds. A value that is logged at each step gets its mean.
    scores : Scores
    output : FoldOutput, optional
    generators : callable
        Gives the fit's own NumPy generators, whose states are saved with the global ones.
    """

    def __init__(
        self,
        rows: list[dict[str, float]],
        scores: Scores,
        output: FoldOutput | None,
        generators: Callable[[], list[Any]],
    ) -> None:
        self._rows, self._scores, self._output, self._generators = rows, scores, output, generators
        self._seen: dict[str, torch.Tensor] = {}
        self.values: dict[str, list[Any]] = defaultdict(list)
        self._random: dict[str, Any] | None = None
        self._saved_at, self._saving_took = time.monotonic(), 0.0

    def _news(self, trainer: Any) -> dict[str, torch.Tensor]:
        """What was logged since the last call. Lightning keeps each name's last value, in the same memory."""
        logged = {name: value for name, value in trainer.callback_metrics.items() if torch.is_tensor(value)}
        seen, self._seen = self._seen, logged
        return {name: x for name, x in logged.items() if name not in seen or seen[name].data_ptr() != x.data_ptr()}

    def on_train_batch_end(self, trainer: Any, *_: Any) -> None:
        for name, value in self._news(trainer).items():
            self.values[name].append(value)

    def on_train_epoch_end(self, trainer: Any, module: Any) -> None:
        self.values |= {name: [value] for name, value in self._news(trainer).items()}
        row = {name: sum(map(float, values)) / len(values) for name, values in self.values.items()}
        # Lightning rounds what is logged to 32 bits.
        row |= {name: x for name, x in self._scores.latest.items() if row.get(name) in (None, float(np.float32(x)))}
        self.values.clear()
        self._rows.append(row | {"epoch": trainer.current_epoch + 1})
        if self._output and self._output.on_epoch:
            self._output.on_epoch(self._rows)
        if self._output and self._is_due(trainer, self._output.resume_every):
            self._save(trainer, self._output.folder / RESUME_FILE)

    def _is_due(self, trainer: Any, seconds: float | None) -> bool:
        # A scheduler that follows a score takes its step after this hook, and a resumed fit would miss it.
        on_plateau = any(config.reduce_on_plateau for config in trainer.lr_scheduler_configs)
        last = (
            trainer.should_stop
            or trainer.current_epoch + 1 == trainer.max_epochs
            or trainer.global_step == trainer.max_steps
        )
        if seconds is None or on_plateau or last:
            return False
        return not seconds or time.monotonic() - self._saved_at >= max(seconds, self._saving_took / CHECKPOINT_SHARE)

    def _save(self, trainer: Any, path: Path) -> None:
        began, partial = time.monotonic(), path.with_suffix(".partial")
        trainer.save_checkpoint(partial, weights_only=False)
        partial.replace(path)
        self._saved_at = time.monotonic()
        self._saving_took = self._saved_at - began

    def state_dict(self) -> dict[str, Any]:
        states = [_state_of(generator) for generator in (np.random.mtrand._rand, *self._generators())]
        return {
            "rows": self._rows,
            "torch": torch.get_rng_state(),
            "cuda": torch.cuda.get_rng_state_all() if torch.cuda.is_initialized() else None,
            "python": random.getstate(),
            "numpy": json.dumps(states, default=np.ndarray.tolist),
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._rows[:], self._random = state["rows"], state

    def on_train_start(self, *_: Any) -> None:
        """By now the data loaders exist, and nothing has been drawn from them."""
        if state := self._random:
            torch.set_rng_state(state["torch"])
            if state["cuda"] is not None:
                torch.cuda.set_rng_state_all(state["cuda"])
            random.setstate(state["python"])
            generators = (np.random.mtrand._rand, *self._generators())
            for generator, own in zip(generators, json.loads(state["numpy"]), strict=True):
                if isinstance(generator, np.random.Generator):
                    generator.bit_generator.state = own
                else:
                    generator.set_state(own)


def _state_of(generator: Any) -> Any:
    return generator.bit_generator.state if isinstance(generator, np.random.Generator) else generator.get_state(False)


class HistoryLogger:
    """The logger of every fit. It passes on to the history what is given straight to the loggers."""

    name, version = "", ""

    def __init__(self, history: History, logged: Callable[[], Mapping[str, Any]], folder: Path) -> None:
        super().__init__()
        self._history, self._logged, self._folder = history, logged, folder

    @property
    def save_dir(self) -> str:
        return str(self._folder)

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        through_lightning = self._logged()
        for name, value in metrics.items():
            if name != "epoch" and name not in through_lightning:
                self._history.values[name].append(value)
