"""Study folders written from chosen predictions, through the code that real runs use."""

import copy
import json

import numpy as np

from mibci.report import summarise
from mibci.report.text.answer import answer
from mibci.report.text.cautions import cautions
from mibci.results.record import Record
from mibci.results.run import Run, find_runs
from mibci.storage.digest import digest

CONFIG = {
    "data": {"task": "left_right", "tmin": 0.5, "tmax": 3.5},
    "model": {"_target_": "mibci.models.ClassicalDecoder", "n_filters": 6, "C": 1},
    "protocol": {"_target_": "mibci.protocols.WithinSubject", "n_folds": 2, "shuffle": False},
    "preprocess": {"band": [8, 30], "order": 4, "channels": None},
}
# The details of a fold that trained a network.
OPTIMIZER = {"name": "SGD", "groups": [{"lr": 0.05, "momentum": 0.9}]}
NETWORK = {"networks": [{"parameters": 2548, "macs": 11_400_000, "choices": {"crop": "2"}, "optimizers": [OPTIMIZER]}]}


def trials(n_right, n=20, n_classes=2):
    """True and predicted classes of n trials, of which the first n_right are right."""
    y_true = np.arange(n) % n_classes
    return y_true, np.where(np.arange(n) < n_right, y_true, (y_true + 1) % n_classes)


def write_run(
    study,
    model,
    subjects,
    *,
    dataset="lab",
    protocol="within_subject",
    seed=0,
    config=None,
    failed=(),
    missing=(),
    content="",
    training="",
    extras=None,
    tune=None,
    **info,
):
    """subjects: by name (or counted from 1), true and predicted classes, or how many of 20 trials are right.

    failed, missing: the places of such folds. content, training: anything else gives other recordings, or folds.
    extras: further fields of every record. info: replaces items of run.json.
    """
    subjects = subjects if isinstance(subjects, dict) else {str(n + 1): item for n, item in enumerate(subjects)}
    subjects = {name: trials(item) if np.isscalar(item) else item for name, item in subjects.items()}
    resolved = copy.deepcopy(CONFIG)
    for section, values in (config or {}).items():
        resolved[section].update(values)
    options = dict(resolved["model"])
    steps = {
        "spatial": {"_target_": "mibci.models.classical.CSP", "n_filters": options.pop("n_filters")},
        "classifier": {"_target_": "sklearn.svm.SVC" if "svm" in model else "lab.Classifier", "C": options.pop("C")},
    }
    settings = {"model": options | {"steps": steps}, "seed": seed, "split_seed": 0}
    settings |= {section: resolved[section] for section in ("preprocess", "protocol")}
    settings |= {"tune": tune} if tune else {}
    marks = {name: digest(dataset, name, content, resolved["data"]) for name in subjects}
    n_trials = sum(len(y_true) for y_true, _ in subjects.values())
    info = {
        "format_version": 1,
        "dataset": dataset,
        "model": model,
        "protocol": protocol,
        "seed": seed,
        "simulated": False,
        "hash": digest(model, protocol, settings, marks)[:12],
        "created": "2025-01-01T00:00:00+00:00",
        "command": f"mibci run seed={seed}",
        "settings": settings,
        "test_data_used": "none",
        "classes": ["left", "right"],
        "channels": ["C3", "Cz", "C4"],
        "sfreq": 160.0,
        "n_times": 480,
        "tmin": 0.5,
        "n_trials": n_trials,
        "n_independent_trials": n_trials,
        "notes": [],
        "fingerprint": digest(marks),
        "subject_fingerprints": marks,
        "versions": {"mibci": "0.1.0", "numpy": "2.0.1"},
        "hardware": {"system": "Linux", "processor": "x86_64", "cores": 2, "accelerator": "cpu"},
    } | info
    folds = list(_folds(subjects, resolved["protocol"], training, len(info["classes"])))
    folder = Run(study / "runs" / info["hash"], info | {"folds": [plan for plan, _ in folds]})
    folder.create(resolved)
    for index, (plan, fields) in enumerate(folds):
        fields = {"reason": "ValueError: singular matrix"} if index in failed else fields | (extras or {})
        if index not in missing:
            folder.store(index, Record(digest=plan["digest"], test_data_used=info["test_data_used"], **fields))
    folder.publish()
    return folder.folder


def _folds(subjects, protocol, training, n_classes):
    for name, (y_true, y_pred) in subjects.items():
        y_true, y_pred = np.asarray(y_true), np.asarray(y_pred)
        scores = np.random.default_rng(len(name)).random((len(y_true), n_classes))
        scores += np.arange(n_classes) == y_pred[:, None]
        for number, rows in enumerate(np.array_split(np.arange(len(y_true)), protocol["n_folds"])):
            plan = {"name": f"subject {name}, fold {number}", "fold": number, "n_train": len(y_true) - len(rows)}
            plan |= {"n_test": {name: len(rows)}, "digest": digest(name, number, protocol, training)}
            fields = {
                "fit_seconds": 0.01 * (number + 1),
                "trials": [[name, "1", "1", int(row)] for row in rows],
                "y_true": y_true[rows].tolist(),
                "y_pred": y_pred[rows].tolist(),
                "probabilities": (scores / scores.sum(axis=1, keepdims=True))[rows].tolist(),
            }
            yield plan, fields


def write_audit(folder, *findings):
    (folder / "audit.json").write_text(json.dumps({"findings": list(findings)}))


def results(*studies, **options):
    return summarise(find_runs(studies), **options)


def said(study, **options):
    """The first answer and all the cautions, as one text."""
    found = results(study, **options)
    reply = answer(found.blocks[0])
    warnings = [" ".join([c.title, c.text, *c.details]) for c in cautions(found, [])]
    return " ".join([reply.headline, *reply.sentences, *reply.caveats, *warnings])


# Markup of HTML, mathtext, LaTeX, Markdown and spreadsheets, and letters that matplotlib's font lacks.
AWKWARD = r"=<b onload=x>$\frac{$ a|b_% &amp; *左*"


def write_awkward_study(study):
    """Every place that holds a user's text holds AWKWARD, and every kind of figure has something to show."""
    classes, channels = [AWKWARD, "_rest\x07"], [AWKWARD, "E2", "E3"]
    extras = {
        "maps": {AWKWARD: [1.0, 0.5, 0.1]},
        "history": [{"epoch": n, "train_loss": 1 / n, "train_accuracy": 1 - 0.5 / n} for n in (1, 2, 3)],
    }
    for model, scores in ((AWKWARD, (18, 15, 16)), ("_svm", (12, 14, 11))):
        subjects = dict(zip((AWKWARD, "007", "NA"), scores, strict=True))
        settings = {"dataset": AWKWARD, "classes": classes, "channels": channels, "notes": [AWKWARD], "extras": extras}
        run = write_run(study, model, subjects, simulated=True, failed=[5], **settings)
        density = {AWKWARD: {name: [9.0, 3.0, 1.0] for name in classes}}
        (run / "spectra.json").write_text(json.dumps({"frequencies": [1, 10, 20], "density": density}))
    finding = {"check": "signal", "severity": "warning", "message": AWKWARD, "remedy": AWKWARD}
    write_audit(study, finding | {"recordings": [AWKWARD]})
