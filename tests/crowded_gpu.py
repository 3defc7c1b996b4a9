"""Stands in for GPUs in spawned workers: a gauge of their memory, and a classifier that needs room on one."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from mibci.experiment.launching import free_slot
from mibci.experiment.workers.gpus import Memory

MODEL = "model.steps.classifier={_target_:crowded_gpu.OnGpu}"


@dataclass
class Gauge:
    memory: Memory

    def read(self):
        return self.memory

    def release(self):
        pass


class OnGpu(LinearDiscriminantAnalysis):
    """A GPU named n holds n fits. Each fit adds its GPU and the number of those beside it to FIT_LOG.

    The second fit waits for a third to start, so that they overlap wherever the runner lets them.
    """

    def fit(self, X, y):
        log, gpu = Path(os.environ["FIT_LOG"]), os.environ["CUDA_VISIBLE_DEVICES"]
        with free_slot(log.with_name(f"gpu{gpu}")) as beside:
            with log.open("a") as file:
                file.write(f"{gpu} {beside}\n")
            if beside >= int(gpu):
                raise RuntimeError("CUDA out of memory.")
            deadline = time.monotonic() + 60
            while len(log.read_text().splitlines()) == 2 and time.monotonic() < deadline:
                time.sleep(0.01)
            return super().fit(X, y)
