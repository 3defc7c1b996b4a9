"""A classifier that misbehaves on request, importable from other processes too."""

import os
from pathlib import Path

import numpy as np
import psutil
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from threadpoolctl import threadpool_info

from mibci.storage.claims import claim

MODEL = "model.steps.classifier={_target_:troubled.Troubled}"


class Troubled(LinearDiscriminantAnalysis):
    """Each fit adds a line to the file FIT_LOG. FIT_TROUBLE=kind:n makes the fit that writes line n go wrong."""

    def fit(self, X, y):
        with claim(Path(os.environ["FIT_LOG"] + ".claim"), wait=True), Path(os.environ["FIT_LOG"]).open("a+") as log:
            log.write(f"{os.getpid()} {max(pool['num_threads'] for pool in threadpool_info())}\n")
            log.seek(0)
            count = len(log.readlines())
        kind, _, line = os.environ.get("FIT_TROUBLE", ":0").partition(":")
        self.trouble_ = kind if count == int(line) else None
        if self.trouble_ == "kill":
            psutil.Process().kill()
        errors = {"raise": RuntimeError("planted"), "memory": MemoryError(), "interrupt": KeyboardInterrupt()}
        if self.trouble_ in errors:
            raise errors[self.trouble_]
        return super().fit(X, y)

    def predict_proba(self, X):
        return super().predict_proba(X) * (np.nan if self.trouble_ == "nan" else 1)
