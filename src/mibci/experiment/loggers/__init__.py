"""Where a job reports to, besides its study folder."""

from mibci.experiment.loggers.base import Logger
from mibci.experiment.loggers.weights_biases import WandbLogger

__all__ = ["Logger", "WandbLogger"]
