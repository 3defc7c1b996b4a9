"""``mibci run``."""

import argparse
import math
import shlex
from typing import TYPE_CHECKING

from mibci.cli.jobs import add_job_arguments, read_request
from mibci.console import print_table, say

if TYPE_CHECKING:
    from mibci.experiment.plan import Plan

EXAMPLES = """examples:
  mibci run -m model=csp_lda,csp_svm,eegnet,shallow protocol=within_subject,cross_subject out=OUT
  mibci run data=physionet data.root=DIR 'data.subjects=[1,2,3]' model=eegnet trainer.max_epochs=30 out=OUT

choices:
"""
_COLUMNS = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced",
    "kappa": "kappa",
    "roc_auc": "ROC-AUC",
    "subject_accuracy": "subject accuracy",
    "subject_balanced_accuracy": "subject balanced",
}


def configure(parser: argparse.ArgumentParser) -> None:
    from mibci.experiment.config import SHIPPED

    add_job_arguments(parser)
    parser.add_argument("-c", "--cfg", action="store_true", help="print the settings, and stop")
    groups = {group: sorted(SHIPPED.glob(f"{group}/*.yaml")) for group in ("data", "model", "protocol", "experiment")}
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = EXAMPLES + "\n".join(f"  {g}: {', '.join(p.stem for p in paths)}" for g, paths in groups.items())


def main(arguments: argparse.Namespace) -> int:
    import yaml

    from mibci.analysis.verdicts import NO_DIAGNOSIS
    from mibci.api.execution import execute
    from mibci.cli.pseudo_online import print_commands
    from mibci.cli.published import print_beside_published
    from mibci.experiment.overview import run_scores

    overrides = [text for text in arguments.overrides if not (arguments.cfg and text == "job")]  # Hydra's --cfg job.
    request = read_request(overrides, arguments.multirun, arguments.config_dir)
    if arguments.cfg:
        print(yaml.safe_dump_all([job.config for job in request.jobs], sort_keys=False, allow_unicode=True), end="")
        return 0
    sweep = execute(request.jobs, request.launcher)
    runs = {plan.path: plan for plan in sweep.plans}.values()
    scores = {plan: run_scores(plan.folder) for plan in sorted(runs, key=lambda p: (p.job.dataset, p.job.protocol))}
    names = [name for name in _COLUMNS if any(name in found for found in scores.values())]
    header = ["data", "protocol", "model", "folds", *(_COLUMNS[name] for name in names), "fit (s)"]
    print_table(header, (_row(plan, [found.get(name, math.nan) for name in names]) for plan, found in scores.items()))
    print_beside_published(runs)
    print_commands(runs)
    studies = shlex.join(dict.fromkeys(str(plan.job.out) for plan in runs))
    basis = "Scores are means over subjects. "
    if "subject_accuracy" in names:
        basis = (
            "The subject scores, and all scores of a model of whole subjects, are of one verdict for each subject. "
            f"The others are means over subjects of their trials' scores.\n{NO_DIAGNOSIS}\n"
        )
    print(f"{basis}For intervals, tests and plots: mibci report {studies}")
    if failures := sweep.failures():
        say("\n  ".join(["\nFailed:", *failures]))
        say("The rest is kept. The same command tries these again.")
    return 1 if failures else 0


def _row(plan: "Plan", scores: list[float]) -> list[str]:
    from mibci.protocols import Pooled

    job, info = plan.job, plan.folder.info
    good = [record for record in plan.folder.records().values() if record.ok]
    return [
        job.dataset + " (simulated)" * (info["simulated"] and "simulated" not in job.dataset),
        job.protocol + " (comparison only)" * isinstance(job.make_protocol(), Pooled),
        f"{job.model} {job.variant}".strip(),
        f"{len(good)}/{len(info['folds'])}",
        *("" if math.isnan(score) else f"{score:.3f}" for score in scores),
        f"{sum(record.fit_seconds or 0 for record in good):.1f}",
    ]
