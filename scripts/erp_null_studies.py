"""Score a model on many simulated ERP studies without a group difference. Exits with 1 if it averages above chance.

Each study has its own seed. Further arguments are overrides, as in
`python scripts/erp_null_studies.py --studies 20 model=erp_lda data.n_patients=8`. With data.effect=0.5 it shows how
well a real difference is found, and the exit status of 1 is then the right one.
"""

import argparse
import sys
import tempfile

import numpy as np
from scipy.stats import t

from mibci.analysis.subject_level import SubjectPredictions, fold_predictions
from mibci.cli.options.jobs import read_request
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.experiment.fitting import Fitter
from mibci.experiment.job import Job
from mibci.models.decisions import ABSTAINED, decide

DEFAULTS = {"data": "simulated_erp", "model": "erp_voter", "protocol": "leave_pair_out", "data.effect": "0"}


def verdicts(job: Job, dataset: Dataset) -> SubjectPredictions:
    fitter, subjects, votes = Fitter(job, dataset), dataset.table["subject"].to_numpy(object), []
    for fold in job.make_protocol().folds(dataset.table, dataset.classes, job.config["split_seed"]):
        decoder, data = fitter.fit(fold)
        probabilities, rows = decoder.predict_proba(data), fold.test
        said, details = decide(probabilities, decoder.abstains), decoder.details(data)
        votes += fold_predictions(fold.number, subjects[rows], dataset.labels[rows], said, probabilities, details)
    return SubjectPredictions(votes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("overrides", nargs="*")
    arguments = parser.parse_args()
    if arguments.studies < 2:
        parser.error("--studies must be at least 2")
    settings = DEFAULTS | {key: value for key, _, value in (text.partition("=") for text in arguments.overrides)}
    scores, abstained = [], []
    for seed in range(arguments.studies):
        (job,) = read_request(
            [f"{key}={value}" for key, value in (settings | {"data.seed": seed}).items()], False, []
        ).jobs
        with tempfile.TemporaryDirectory() as cache:
            found = verdicts(job, Dataset(job.make_source(), Cache(cache), quiet=True, workers=1))
        scores.append(found.scores["balanced_accuracy"])
        abstained.append(np.mean(found.y_pred == ABSTAINED))
    spread = np.std(scores, ddof=1)
    low, high = t.interval(0.95, len(scores) - 1, np.mean(scores), max(spread / np.sqrt(len(scores)), 1e-12))
    print(
        f"{len(scores)} simulated studies: balanced accuracy {np.mean(scores):.3f} (95% interval {low:.3f} to "
        f"{high:.3f}). Single studies: SD {spread:.3f}, from {min(scores):.3f} to {max(scores):.3f}; "
        f"{np.mean(np.array(scores) >= 0.7):.1%} reach 0.7. Abstentions: {np.mean(abstained):.1%} of subjects."
    )
    return int(low > 0.5)


if __name__ == "__main__":
    sys.exit(main())
