"""One fold's ``Trainer``: the user's callbacks, loggers and profiler, each writing to the fold's own folder."""

import random
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mibci.console import warn
from mibci.models.base import FoldOutput, Training
from mibci.models.deep.callbacks import RESUME_FILE, History, HistoryLogger, Scores, for_package
from mibci.models.deep.trainer import callbacks_in, listed, make_trainer, package_of
from mibci.parts import parameters_of


class Callbacks:
    """The user's callbacks, by what they take over from mibci.

    Attributes
    ----------
    all : list
    averaging, stopping, checkpoints : list
        Those that average weights, stop early, and save checkpoints.
    """

    def __init__(self, callbacks: list[Any]) -> None:
        stock = package_of(*callbacks).callbacks
        self.all = callbacks
        self.averaging = self._of(stock.StochasticWeightAveraging, stock.WeightAveraging)
        self.stopping, self.checkpoints = self._of(stock.EarlyStopping), self._of(stock.ModelCheckpoint)
        self._stochastic = self._of(stock.StochasticWeightAveraging)

    def _of(self, *classes: type) -> list[Any]:
        return [callback for callback in self.all if isinstance(callback, classes)]

    @property
    def replacing_early_stopping(self) -> list[Any]:
        """Stopping would cut an average short, and restoring the best weights would discard it."""
        return self.averaging + self.stopping

    @property
    def choosing(self) -> Any:
        """The checkpoint whose best weights are tested, if there is one."""
        monitoring = (callback for callback in self.checkpoints if callback.monitor and callback.save_top_k)
        return None if self.averaging else next(monitoring, None)

    @property
    def need_validation(self) -> bool:
        return any(needs_validation(getattr(callback, "monitor", None)) for callback in self.all)

    def check_averaged(self, trainer: Any) -> None:
        """Stochastic averaging changes the weights only if training reaches its last epoch."""
        for callback in self._stochastic:
            if not callback.n_averaged or trainer.current_epoch <= callback.swa_end:
                raise RuntimeError(
                    f"Training ended after epoch {trainer.current_epoch}, so {type(callback).__name__} averaged no "
                    "weights. Let it run for all of trainer.max_epochs, and start the averaging before that."
                )


def needs_validation(monitor: str | None) -> bool:
    """Whether a logged value of this name is one of the validation trials."""
    return bool(monitor) and "val" in str(monitor)


def watches_validation(training: Training, *things: Any) -> bool:
    """Whether the user has set the ``Trainer``'s validation, or written a hook for it in a module or callback."""
    owners = {owner for thing in things for owner in type(thing).__mro__}
    own = (
        owner for owner in owners if owner.__module__.split(".")[0] not in ("lightning", "pytorch_lightning", "mibci")
    )
    has_hook = any(name.startswith("on_validation") for owner in own for name in vars(owner))
    return has_hook or any("val" in name.split("_") for name in training.trainer)


@contextmanager
def seeded(seed: int, on_cpu: bool) -> Iterator[None]:
    """Seed every global generator that a user's code may draw from, and put them back afterwards."""
    python, numpy = random.getstate(), np.random.get_state()
    try:
        with torch.random.fork_rng(devices=[]):
            # Seeding every kind of device is slow where there is none.
            (torch.default_generator if on_cpu else torch).manual_seed(seed)
            random.seed(seed)
            np.random.seed(seed)
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


class FoldTrainer:
    """Fits one Lightning module to one fold. Use it in a ``with`` block.

    Parameters
    ----------
    module : LightningModule
    training : Training
        Its callbacks and loggers are changed, and so must be this fit's own copies.
    """

    def __init__(self, module: Any, training: Training) -> None:
        self._module, self._training, self._package = module, training, package_of(module)
        self._stack = ExitStack()
        # Those that the module brings are given to the Trainer with the others, so that they too get the fold's folder.
        given = [*callbacks_in(training.trainer), *listed(module.configure_callbacks())]
        module.configure_callbacks = list
        if training.trainer.get("enable_checkpointing") and not Callbacks(given).checkpoints:
            given.append(self._package.callbacks.ModelCheckpoint())
        self.callbacks = Callbacks(given)

    def __enter__(self) -> "FoldTrainer":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def make(
        self,
        scores: Callable[[type], Scores],
        rows: list[Any],
        generators: Callable[[], list[Any]],
        validate: bool,
        is_stock: bool = False,
        **changes: Any,
    ) -> Any:
        """The ``Trainer``. ``scores`` makes that callback from its class; see ``History`` for the next two.

        ``is_stock`` says that the module's hooks and scheduler are all mibci's. ``changes`` replace some of the
        ``Trainer``'s arguments.
        """
        self.trainer: Any
        package, settings, output = self._package, {**self._training.trainer, **changes}, self._training.output
        folder = self._folder = self._own_folder(settings.get("default_root_dir"))
        for checkpoint in self.callbacks.checkpoints:
            checkpoint.dirpath = str(
                self._own_folder(checkpoint.dirpath) if checkpoint.dirpath else folder / "checkpoints"
            )
        if output and output.resume_every is not None and self.callbacks.checkpoints:
            output = replace(output, resume_every=0)
        first = scores(for_package(Scores, package.Callback))
        history = for_package(History, package.callbacks.Checkpoint)(rows, first, output, generators)
        ours = for_package(HistoryLogger, package.loggers.logger.DummyLogger)(
            history, lambda: self.trainer.callback_metrics, folder
        )
        loggers = [self._logger(given, output) for given in listed(settings.get("logger"))] if output else []
        first.is_heard = bool(loggers or self.callbacks.all or settings.get("enable_progress_bar") or not is_stock)
        settings |= {
            "callbacks": [first, *self.callbacks.all, history],
            "logger": [*loggers, ours],
            "profiler": settings.get("profiler") if output else None,
            "default_root_dir": folder,
            "enable_checkpointing": True,
            "log_every_n_steps": settings.get("log_every_n_steps") or 1,
        }
        self.trainer = make_trainer(settings if validate else settings | {"limit_val_batches": 0}, package)
        if settings["profiler"]:  # Without a file, it would write to a log that is held back.
            profiler = self.trainer.profiler
            profiler.dirpath = self._own_folder(profiler.dirpath) if profiler.dirpath else folder
            profiler.filename = profiler.filename or "profile"
        return self.trainer

    def _own_folder(self, root: Any = None) -> Path:
        """The fold's folder, in the run's or in one that the user named. A fit that is not kept has a passing one."""
        if (output := self._training.output) is None:
            return Path(self._stack.enter_context(tempfile.TemporaryDirectory()) if self.callbacks.all else ".")
        return Path(root, output.run, output.folder.name) if root else output.folder

    def _logger(self, given: Any, output: FoldOutput) -> Any:
        """A logger of this fold alone. From a config it comes as a partial, and from Python as a copy."""
        if given is True:
            given = partial(self._package.loggers.CSVLogger)
        title = f"{output.run}-{output.folder.name}"
        if not isinstance(given, partial):
            if hasattr(given, "_version"):  # Lightning's loggers have no public way to choose another folder.
                given._version = title
            return given
        own = {name: value for name, value in given.keywords.items() if value is not None}
        folder = self._own_folder(own["save_dir"]) if "save_dir" in own else self._folder
        named = parameters_of(given.func)
        # To a service, which has projects, the name is a run's title. To the others it would be one more folder.
        filled = {"name": title if "project" in named else "", "version": "", "run_name": title} | own
        filled["save_dir"] = str(folder)
        logger = given.func(**{name: value for name, value in filled.items() if name in own or name in named})
        # A service such as W&B would carry its run over into the next fold.
        self._stack.callback(lambda: getattr(getattr(logger, "experiment", None), "finish", list)())
        return logger

    def fit(self, **data: Any) -> None:
        """Train, from the fold's last saved epoch if there is one, and leave the module with the weights to test."""
        trainer, output = self.trainer, self._training.output
        saved = output.folder / RESUME_FILE if output else None
        resume = saved if saved and output and output.resume_every is not None and _can_resume(saved) else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Checkpoint directory .* exists and is not empty")
            trainer.fit(self._module, ckpt_path=resume, weights_only=True, **data)
        if trainer.fast_dev_run:
            return
        self.callbacks.check_averaged(trainer)
        if (choosing := self.callbacks.choosing) and choosing.best_model_path:
            # This process wrote the file itself, or resumed from a checkpoint that names it.
            best = torch.load(choosing.best_model_path, map_location="cpu", weights_only=bool(resume))
            self._module.load_state_dict(best["state_dict"])
        elif self.callbacks.checkpoints and output:
            trainer.save_checkpoint(Path(self.callbacks.checkpoints[0].dirpath, "tested.ckpt"), weights_only=True)
        if saved:
            saved.unlink(missing_ok=True)
            with suppress(OSError):
                saved.parent.rmdir()


def _can_resume(path: Path) -> bool:
    """Whether there is a checkpoint of only tensors and plain values, since loading anything else could run code."""
    if not path.exists():
        return False
    with suppress(Exception):
        if "state_dict" in torch.load(path, map_location="cpu", weights_only=True):
            return True
    warn(f"{path} is damaged, or holds objects other than tensors and plain values. That fold's fit starts again.")
    return False
