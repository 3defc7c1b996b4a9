"""braindecode's EEGClassifier in a loop over folds.

Arguments: the model, the epochs, a file from ``export``, and ``auto`` for whitening, mirror images and 2 s crops.
"""

import sys
import warnings
from pathlib import Path
from statistics import mean, median
from typing import Any

from benchmarks.clock import Clock

CROP = 320


def export(path: Path, *overrides: str) -> None:
    """Save the trials and folds of a mibci job, so that the peer does the same work and is spared the reading."""
    import numpy as np

    from mibci.cli.options.jobs import read_request
    from mibci.data.channels import grid_place
    from mibci.data.views import View
    from mibci.experiment.plan import Plan
    from mibci.experiment.sweep import open_dataset

    (job,) = read_request(overrides, False, []).jobs
    plan = Plan(job, open_dataset(job, quiet=True))
    sides = np.zeros((len(plan.folds), len(plan.dataset.labels)), np.int8)
    for side, fold in zip(sides, plan.folds, strict=True):
        side[fold.known], side[fold.test] = 1, 2
    trials = plan.dataset.view(View(job.recipe))
    places = [grid_place(name) or (0, 0) for name in trials.layout.channels]
    opposite = [places.index((-column, row)) for column, row in places]
    np.savez(path, x=trials.values[:], y=plan.dataset.labels, sides=sides, opposite=opposite)


def augmentation(opposite: Any, n_trials: int) -> dict[str, Any]:
    """The classifier's arguments for mirror images and crops, in two even batches."""
    import torch
    from braindecode.augmentation import AugmentedDataLoader, Transform

    class MirrorAndCrop(Transform):
        def forward(self, x: Any, y: Any) -> tuple[Any, Any]:
            chosen = torch.rand(len(x)) < 0.5
            x = torch.where(chosen[:, None, None], x[:, opposite], x)
            starts = torch.randint(x.shape[-1] - CROP + 1, (len(x),))
            crops = [trial[:, start : start + CROP] for trial, start in zip(x, starts, strict=True)]
            return torch.stack(crops), torch.where(chosen, 1 - y, y)

    loader = {"iterator_train": AugmentedDataLoader, "iterator_train__transforms": [MirrorAndCrop()]}
    return loader | {"lr": 0.005, "batch_size": -(-n_trials // 2)}


def main(model: str, epochs: int, path: Path, auto: bool) -> None:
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
        if auto:
            values, vectors = np.linalg.eigh(np.mean(train @ train.mT, axis=0))
            whitening = vectors / np.sqrt(0.99 * values + 0.01 * values.mean()) @ vectors.T
            train, test = whitening @ train, whitening @ test
        n_times = CROP if auto else x.shape[2]
        scale = 1 / np.median(np.sqrt(np.mean(train**2, axis=(1, 2))))
        # mibci starts BatchNorm with a large momentum. Left at 0.01, EEGNet would be scored on unsettled statistics.
        options = {"batch_norm_momentum": 0.2} if model == "eegnet" else {}
        network = (EEGNet if model == "eegnet" else ShallowFBCSPNet)(x.shape[1], 2, n_times, **options)
        recipe = (
            augmentation(torch.from_numpy(file["opposite"]), len(train)) if auto else {"lr": 0.002, "batch_size": 32}
        )
        classifier = EEGClassifier(
            network,
            optimizer=torch.optim.AdamW,
            max_epochs=epochs,
            train_split=None,
            iterator_train__drop_last=False,
            callbacks=[LRScheduler("CosineAnnealingLR", T_max=epochs)],
            verbose=0,
            **recipe,
        )
        classifier.fit(train * scale, y[side == 1])
        seconds += classifier.history[1:, "dur"]
        starts = np.unique(np.linspace(0, x.shape[2] - n_times, 3).astype(int))
        logits = sum(classifier.predict_proba(test[..., start : start + n_times] * scale) for start in starts)
        scores.append(float(np.mean(logits.argmax(axis=1) == y[side == 2])))
    clock.report(score=mean(scores), epoch=median(seconds))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]), "auto" in sys.argv[4:])
