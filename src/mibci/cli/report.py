"""``mibci report``."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder, or wandb://entity/project[/group]")
    parser.add_argument("--out", metavar="FOLDER", help="where to write the report (default: the first study)")
    parser.add_argument(
        "--metric",
        help="the score that ranks and tests the models: accuracy, balanced_accuracy, kappa, roc_auc, macro_f1, "
        "sensitivity, specificity or precision (default: accuracy, or balanced_accuracy if the classes are uneven). "
        "Where the class belongs to the subject, subject_accuracy or subject_balanced_accuracy scores their verdicts",
    )
    parser.add_argument(
        "--combine",
        default="sum",
        help="how the folds of one subject give a verdict, where the class belongs to the subject: sum, of their vote "
        "weights or probabilities (default), or majority",
    )


def main(arguments: argparse.Namespace) -> int:
    from mibci.analysis.verdicts import NO_DIAGNOSIS
    from mibci.console import say
    from mibci.experiment.study import find_runs
    from mibci.report import summarise
    from mibci.report.answer import answer
    from mibci.report.cautions import cautions
    from mibci.report.findings import read_findings
    from mibci.report.wording import one_line
    from mibci.report.writing import write_summary

    studies = _local(arguments.studies)
    results = summarise(find_runs(studies), arguments.metric, arguments.combine)
    page = write_summary(results, studies, arguments.out)
    for block in results.blocks:
        said = answer(block)
        lines = [f"{block.title}: {said.headline}", *said.sentences, *said.caveats]
        print("\n  ".join(map(one_line, lines)), end="\n\n", flush=True)
    for caution in cautions(results, read_findings(results.entries, studies)):
        if caution.level != "note":
            say(one_line(f"{caution.title} ({caution.where}): {caution.text}"))
    if any(block.of_subjects for block in results.blocks):
        print(NO_DIAGNOSIS)
    print(f"Wrote {page}, with its tables and figures beside it.")
    return 0


def _local(arguments: list[str]) -> list[Path]:
    if any(argument.startswith("wandb://") for argument in arguments):
        from mibci.experiment.loggers.wandb_download import fetch_studies

        return [path.expanduser() for path in fetch_studies(arguments)]
    return [Path(argument).expanduser() for argument in arguments]
