"""braindecode's EEGClassifier in a loop over folds. Arguments: the model, the epochs, and a file from ``export``."""

import sys
import warnings
from pathlib import Path
from statistics import mean, median

from benchmarks.clock import Clock


def export(path: Path, *overrides: str) -> None:
    """Save the trials and folds of a mibci job, so that the peer does the same work and is spared the reading."""
    import numpy as np

    from mibci.cli.jobs import read_request
    from mibci.data.views import View
    from mibci.experiment.plan import Plan
    from mibci.experiment.sweep import open_dataset

    (job,) = read_request(overrides, False, []).jobs
    plan = Plan(job, open_dataset(job, quiet=True))
    sides = np.zeros((len(plan.folds), len(plan.dataset.labels)), np.int8)
    for side, fold in zip(sides, plan.folds, strict=True):
        side[fold.known], side[fold.test] = 1, 2
    np.savez(path, x=plan.dataset.view(View(job.recipe)).values[:], y=plan.dataset.labels, sides=sides)


def main(model: str, epochs: int, path: Path) -> None:
    clock = Clock()
    warnings.simplefilter("ignore")
    import numpy as np
    import torch
    from braindecode import EEGClassifier
    from braindecode.models import EEGNet, ShallowFBCSPNet
    from skorch.callbacks import LRScheduler

    file = np.load(path)
    x, y, scores, seconds = file["x"], file["y"], [], []
    torch.manual_seed(0)
    for side in file["sides"]:
        train, test = x[side == 1], x[side == 2]
        scale = 1 / np.median(np.sqrt(np.mean(train**2, axis=(1, 2))))
        # mibci starts BatchNorm with a large momentum. Left at 0.01, EEGNet would be scored on unsettled statistics.
        options = {"batch_norm_momentum": 0.2} if model == "eegnet" else {}
        network = (EEGNet if model == "eegnet" else ShallowFBCSPNet)(x.shape[1], 2, x.shape[2], **options)
        classifier = EEGClassifier(
            network,
            optimizer=torch.optim.AdamW,
            lr=0.002,
            batch_size=32,
            max_epochs=epochs,
            train_split=None,
            iterator_train__drop_last=False,
            callbacks=[LRScheduler("CosineAnnealingLR", T_max=epochs)],
            verbose=0,
        )
        classifier.fit(train * scale, y[side == 1])
        seconds += classifier.history[1:, "dur"]
        scores.append(float(np.mean(classifier.predict(test * scale) == y[side == 2])))
    clock.report(score=mean(scores), epoch=median(seconds))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
