"""``mibci report``."""

import argparse
import re
from pathlib import Path

from mibci.errors import InputError

EXAMPLES = """examples:
  mibci report OUT
  mibci report OUT --baseline csp_lda --name 'csp_lda=CSP + LDA' --name eegnet=EEGNet --out paper
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder, or wandb://entity/project[/group]")
    parser.add_argument("--out", metavar="FOLDER", help="where to write the report (default: the first study)")
    parser.add_argument(
        "--metric",
        help="the score that ranks and tests the models: accuracy, balanced_accuracy, kappa, roc_auc, macro_f1, "
        "sensitivity, specificity, precision or one of your own (default: accuracy, or balanced_accuracy if the "
        "classes are uneven). With subject-level labels, subject_accuracy or subject_balanced_accuracy scores "
        "subject-level predictions",
    )
    parser.add_argument(
        "--combine",
        default="sum",
        help="how the folds of one subject give a subject-level prediction: sum, of their vote weights or "
        "probabilities (default), or majority",
    )
    parser.add_argument(
        "--baseline", metavar="MODEL", help="test the others against this model, and correct for those tests alone"
    )
    parser.add_argument(
        "--name", action="append", default=[], metavar="MODEL=NAME", help="show a model, or one variant, by this name"
    )
    parser.add_argument("--formats", metavar="LIST", help="of the figures' files (default: svg,pdf,png)")
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], metavar="DIR", help="a folder with your metric/ or section/"
    )


def main(arguments: argparse.Namespace) -> int:
    """Write the report, and print its answers."""
    from mibci.analysis.subject_level import NO_DIAGNOSIS
    from mibci.console import say
    from mibci.report import summarise
    from mibci.report.text.answer import answer
    from mibci.report.text.cautions import cautions
    from mibci.report.text.findings import read_findings
    from mibci.report.writing import write_summary
    from mibci.results.run import find_runs
    from mibci.wording import named, one_line

    studies = _local(arguments.studies)
    runs, names = find_runs(studies), dict(map(_named, arguments.name))
    results = summarise(runs, arguments.metric, arguments.combine, arguments.config_dir, arguments.baseline, names)
    page = write_summary(results, studies, arguments.out, arguments.formats)
    for block in results.blocks:
        said = answer(block)
        lines = [f"{block.title}: {said.headline}", *said.sentences, *said.caveats]
        print("\n  ".join(map(one_line, lines)), end="\n\n", flush=True)
    for caution in cautions(results, read_findings(results.entries, studies)):
        if caution.level != "note":
            say(one_line(f"{named(caution.title, caution.where)}: {caution.text}"))
    if any(block.of_subjects for block in results.blocks):
        print(NO_DIAGNOSIS)
    print(f"Wrote {page}, with its tables and figures beside it.")
    return 1 if results.failures else 0


def _named(text: str) -> tuple[str, str]:
    """A variant's label has = only inside its brackets."""
    if not (match := re.fullmatch(r"([^=(]+(?:\(.*?\))?)\s*=(.*)", text, re.DOTALL)):
        raise InputError(f"--name {text} names no model.\nWrite it as in --name 'csp_lda=CSP + LDA'.")
    return match[1].strip(), match[2].strip()


def _local(arguments: list[str]) -> list[Path]:
    if any(argument.startswith("wandb://") for argument in arguments):
        from mibci.experiment.loggers.wandb_download import fetch_studies

        return [path.expanduser() for path in fetch_studies(arguments)]
    return [Path(argument).expanduser() for argument in arguments]
