"""The audit's test of a run against shuffled subjects' labels."""

from dataclasses import dataclass

from mibci.experiment.study import Run
from mibci.report.findings import damaged, read_audit


@dataclass(frozen=True)
class PermutationTest:
    """score: the subjects' balanced accuracy on the ``n_folds`` that were refitted. permuted: with shuffled labels."""

    p: float
    score: float
    permuted: tuple[float, ...]
    n_folds: int
    all_folds: bool


def read_permutation_test(run: Run, combine: str) -> PermutationTest | None:
    """The test with the most folds and permutations, from the run's own folder or its study's."""
    tests = []
    for folder in (run.folder, run.folder.absolute().parent.parent):
        for values in (item.get("values") for item in read_audit(folder)):
            if isinstance(values, dict) and values.get("run") == run.info["hash"]:
                try:
                    own, n_folds = values["combined"][combine], int(values["n_folds"])
                    scores = float(own["balanced_accuracy"]), tuple(map(float, own["permuted"]))
                    tests.append(PermutationTest(float(own["p"]), *scores, n_folds, n_folds == len(run.info["folds"])))
                except (KeyError, TypeError, ValueError):
                    raise damaged(folder) from None
    return max(tests, key=lambda test: (test.n_folds, len(test.permuted)), default=None)
