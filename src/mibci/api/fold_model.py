"""The model that one fold of a study tested."""

import copy
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.views import View
from mibci.errors import InputError
from mibci.experiment.config.objects import literal
from mibci.experiment.job import Job
from mibci.experiment.keeping import KeptWeights, read_kept
from mibci.experiment.sweep import open_dataset
from mibci.experiment.tuning import PREPROCESS
from mibci.models.frozen.model import FrozenPart
from mibci.parts import OBJECT
from mibci.results.run import Run
from mibci.storage.code import importing_from


class FoldModel:
    """A fold's fitted model, as ``Study.model`` gives it.

    Attributes
    ----------
    name : str
        The fold's name.
    classes, channels : tuple of str
        The names of the classes and of the channels, in the model's order.
    sfreq : float
        The sampling rate in Hz, after preprocessing.
    parts : list of FrozenPart
        Each has a ``view`` of the trials and the fitted ``predictor`` that reads it. Only an ensemble has several.
    """

    def __init__(self, run: Run, index: int, job: Job | None = None, make_model: Any = None) -> None:
        self._run, self._index, info = run, index, run.info
        self.name, self.sfreq = info["folds"][index]["name"], info["sfreq"]
        self.classes, self.channels = tuple(info["classes"]), tuple(info["channels"])
        self._job = job or Job(
            template=literal(run.config), config=run.config, model=info["model"], protocol=info["protocol"]
        )
        if make_model:
            self._job = replace(self._job, objects={**self._job.objects, "model": make_model})
        path = run.model_file(index)
        if not path.exists():
            record = run.record(index)
            said = [note for note in record.warnings if "models" in note] if record else []
            cause = (
                "it has not been fitted" if record is None else record.reason or "".join(said) or "save_models was off"
            )
            raise InputError(
                f"{run.folder.name} holds no model of {self.name}: {cause.rstrip('.')}.\n"
                "Run it again in another folder, with save_models=true."
            )
        with importing_from(run.folder / "code"):
            try:
                kept = read_kept(path)
            except (ValueError, KeyError, EOFError, zipfile.BadZipFile, ImportError, AttributeError) as error:
                raise InputError(f"{path} cannot be loaded: {error}\nDefine what it names, or fit it again.") from error
            self.parts: list[FrozenPart] = self._with_code(kept["parts"], kept["tuned"])
        if f"{PREPROCESS}channels" in kept["tuned"]:
            self.channels = self.parts[0].view.recipe.channels or self.channels

    def __repr__(self) -> str:
        return f"FoldModel({self._run.info['model']!r}, {self.name!r})"

    def _with_code(self, parts: list[FrozenPart], tuned: dict[str, Any]) -> list[FrozenPart]:
        if not any(isinstance(part.predictor, KeptWeights) for part in parts):
            return parts
        from mibci.models.deep.stored import InProcess

        if OBJECT in self._job.config["model"] and "model" not in self._job.objects:
            raise InputError(
                f"{self._run.info['model']} was given as a Python object, of which the study holds only the weights.\n"
                "Give that object again, as in Study.model(..., architecture=MyNetwork)."
            )
        own = {key: value for key, value in tuned.items() if not key.startswith(PREPROCESS)}
        job = self._job.with_model_settings(own) if own else self._job
        members = copy.deepcopy(job.make_estimator()).parts(job.recipe)
        return [
            replace(part, predictor=InProcess.restored(member, part.predictor))
            if isinstance(part.predictor, KeptWeights)
            else part
            for part, (member, _) in zip(parts, members, strict=True)
        ]

    def _only(self, *names: str) -> Any:
        predictor = self.parts[0].predictor
        owner = getattr(predictor, "decoder", predictor)
        found = next((getattr(owner, name) for name in names if hasattr(owner, name)), None)
        if len(self.parts) > 1 or found is None:
            raise InputError(f"{self._run.info['model']} has no {names[0]} of its own.\nLook at its parts.")
        return found

    @property
    def network(self) -> Any:
        """The torch module in evaluation mode, which maps microvolts times ``scale`` to logits.

        ``standardiser``, if there is one, comes first. A network that was trained on crops takes one crop at a time.
        """
        return self._only("network", "module")

    @property
    def scale(self) -> float:
        """What a network's input is multiplied by."""
        return self._only("scale")

    @property
    def standardiser(self) -> np.ndarray | None:
        """The matrix (n_chans, n_chans) that standardises a network's input, or ``None``."""
        predictor = self.parts[0].predictor
        matrix = getattr(getattr(predictor, "decoder", predictor), "standardiser", None)
        return None if matrix is None else np.asarray(matrix)

    @property
    def steps(self) -> dict[str, Any]:
        """A classical model's fitted scikit-learn steps, by name."""
        return self._only("steps")

    def predict_proba(self, X: np.ndarray | None = None, conditions: Sequence[str] = ()) -> np.ndarray:
        """The probability of each class.

        Parameters
        ----------
        X : ndarray of shape (n_trials, n_chans, n_times), optional
            Microvolts after the run's ``preprocess`` and ``align``, as ``test_trials`` gives them. By default the
            fold's own test trials are read, and the result is what the study stored.
        conditions : list of str, optional
            Each trial's, for a subject-level model. It takes ``X`` for the trials of one person.

        Returns
        -------
        ndarray of shape (n_trials, n_classes)
        """
        if X is None:
            each = [self._tested(part) for part in self.parts]
            return each[0] if len(each) == 1 else np.average(each, axis=0, weights=[part.weight for part in self.parts])
        view, x = self._view, np.asarray(X, np.float32)
        if x.ndim != 3 or x.shape[1] != len(self.channels):
            raise InputError(
                f"X has shape {x.shape}, and not (n_trials, {len(self.channels)}, n_times).\nSee test_trials."
            )
        for transform in view.transforms:
            x = transform(x, self.sfreq, self.channels)
        return self.parts[0].predictor.probabilities(*((x, conditions) if self.parts[0].subject_level else (x,)))

    def predict(self, X: np.ndarray | None = None) -> np.ndarray:
        """The name of each trial's likeliest class.

        Parameters
        ----------
        X : ndarray of shape (n_trials, n_chans, n_times), optional
            The trials, as for ``predict_proba``.
        """
        return np.array(self.classes)[self.predict_proba(X).argmax(axis=1)]

    def test_trials(self) -> np.ndarray:
        """The fold's test trials after preprocessing, in microvolts, in the order of ``predictions.csv``."""
        return np.asarray(self._dataset.view(View(self._view.recipe)).values[self._rows])

    @property
    def _view(self) -> View:
        if len(self.parts) > 1 or not isinstance(view := self.parts[0].view, View):
            raise InputError(
                f"{self._run.info['model']} filters each recording in several ways, which no one array can hold.\n"
                "Leave X out for the fold's test trials, or use mibci export for new recordings."
            )
        return view

    @cached_property
    def _dataset(self) -> Dataset:
        if self._job.config["data"]["_target_"] == "mibci.data.source.Source" and "data" not in self._job.objects:
            raise InputError(
                "The data were given as a Python object, which a study does not hold.\nGive the trials as X."
            )
        with importing_from(self._run.folder / "code"):
            dataset = open_dataset(self._job, quiet=True)
            if dataset.fingerprint != self._run.info["fingerprint"]:
                raise InputError(
                    f"The recordings of {self._job.dataset} have changed since the run.\nGive the trials as X."
                )
            dataset.prepare(part.view for part in self.parts)
        return dataset

    @cached_property
    def _rows(self) -> np.ndarray:
        record, rows = (
            self._run.record(self._index),
            {tuple(key): row for row, key in enumerate(self._dataset.identities)},
        )
        return np.array([rows[tuple(trial)] for trial in (record.trials if record else ())])

    def _tested(self, part: FrozenPart) -> np.ndarray:
        x = np.asarray(self._dataset.view(part.view).values[self._rows])
        if not part.subject_level:
            return part.predictor.probabilities(x)
        predictor: Any = part.predictor
        table, found = self._dataset.table.iloc[self._rows], np.empty((len(x), len(self.classes)))
        for own in table.groupby("subject").indices.values():
            found[own] = predictor.probabilities(x[own], table["condition"].iloc[own].tolist())
        return found
