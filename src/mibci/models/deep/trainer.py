"""Lightning's ``Trainer``, set up for many short fits in one process."""

import importlib
import logging
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import lightning.pytorch
import torch
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Trainer

from mibci.errors import InputError, check_integer
from mibci.models.deep.estimator import lightning_package

# A step takes milliseconds, so a bar, a logger or a checkpoint on disk would cost more than the training.
_DEFAULTS = {
    "accelerator": "cpu",
    "devices": 1,
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
}


def package_of(*things: Any) -> Any:
    """The package of Lightning that these modules or callbacks are written for. Its two names do not mix."""
    return importlib.import_module(next(filter(None, map(lightning_package, things)), "lightning.pytorch"))


def callbacks_in(arguments: Mapping[str, Any]) -> list[Any]:
    """``trainer.callbacks`` as a list. It may be one callback, a list, or a map of them by name."""
    return listed(arguments.get("callbacks"))


def listed(given: Any) -> list[Any]:
    """None, one or several callbacks or loggers, as a list."""
    items = given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    return [item for item in items if item is not None and item is not False]


def make_trainer(arguments: Mapping[str, Any], package: Any = lightning.pytorch) -> Trainer:
    """A Trainer for one device. Raises InputError for arguments that Lightning, or this machine, cannot honour."""
    settings = {**_DEFAULTS, **arguments}
    if settings.get("max_steps", -1) == -1:
        check_integer("trainer.max_epochs", settings.get("max_epochs"), 1)
    # Each fit is one process. Left to itself, Lightning would take a Slurm job for a rank of a distributed one.
    settings.setdefault(
        "plugins", [importlib.import_module(f"{package.__name__}.plugins.environments").LightningEnvironment()]
    )
    try:
        trainer = package.Trainer(**settings)
    except Exception as error:
        raise InputError(f"Lightning refuses the trainer settings: {error}") from error
    if trainer.num_devices * trainer.num_nodes > 1:
        raise InputError("A fit runs on one device.\nSet trainer.devices=1; a launcher spreads jobs over several.")
    # Lightning would turn SIGTERM into a successful exit, also where submitit waits to requeue a pre-empted job.
    trainer._signal_connector.register_signal_handlers = lambda: None
    return trainer


def check_trainer(arguments: Mapping[str, Any], used: bool = True, on_this_machine: bool = True) -> None:
    """Find mistakes before training starts. A cluster's login node need not have the GPU that its jobs will."""
    accelerator = arguments.get("accelerator")
    if not on_this_machine:
        arguments = {**arguments, "accelerator": "cpu", "devices": 1}
    elif accelerator in ("gpu", "cuda") and not (torch.cuda.is_available() or torch.backends.mps.is_available()):
        raise InputError(
            f"trainer.accelerator={accelerator} asks for a GPU, but torch {torch.__version__} finds none.\n"
            "Check the driver and CUDA_VISIBLE_DEVICES, or use trainer=cpu."
        )
    if used:
        with running_lightning():
            callbacks = callbacks_in(arguments)
            own = {"callbacks": callbacks, "logger": False, "enable_checkpointing": True}
            make_trainer({**arguments, **own}, package_of(*callbacks))


@contextmanager
def running_lightning() -> Iterator[None]:
    """Hold back Lightning's banners and advice, and let Ctrl-C end the sweep and not just the fit."""
    loggers = {
        name: logging.getLogger(name).level for name in ("lightning.pytorch", "lightning.fabric", "pytorch_lightning")
    }
    interrupt = signal.getsignal(signal.SIGINT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", message=".*(LeafSpec|SWA is currently only supported every epoch)")
        for name in loggers:
            logging.getLogger(name).setLevel(logging.WARNING)
        try:
            yield
        except SystemExit as error:
            if not isinstance(error.__context__, KeyboardInterrupt):
                raise
            with suppress(ValueError):  # Lightning leaves Ctrl-C ignored. Only the main thread may restore it.
                signal.signal(signal.SIGINT, interrupt)
            raise KeyboardInterrupt from error
        finally:
            for name, level in loggers.items():
                logging.getLogger(name).setLevel(level)
