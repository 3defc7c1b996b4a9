"""A Lightning callback that notes when each epoch begins."""

import os
import time
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback


class EpochLog(Callback):
    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.moments: list[float] = []

    def on_train_epoch_start(self, *_: Any) -> None:
        self.moments.append(time.monotonic())

    def on_train_end(self, *_: Any) -> None:
        Path(self.folder, f"{os.getpid()}-{self.moments[0]}").write_text(
            " ".join(map(str, [*self.moments, time.monotonic()]))
        )
