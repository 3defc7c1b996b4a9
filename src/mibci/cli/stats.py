"""``mibci stats``."""

import argparse
import io
import shlex
import sys
from contextlib import redirect_stderr
from typing import TYPE_CHECKING

from mibci.cli.options.jobs import add_job_arguments, read_request
from mibci.console import warn

if TYPE_CHECKING:
    from mibci.experiment.job import Job

DEFAULT_MODEL = "erp_voter"
EXAMPLES = f"""examples:
  mibci stats data=simulated_erp out=OUT
  mibci stats data=uci_alcoholism data.root=DIR 'model.measure=[amplitude,latency]' --channel Pz --channel Cz out=OUT

It writes stats.html, stats.csv and stats_features.csv into OUT. The features are those of model={DEFAULT_MODEL}:
  model.measure     amplitude, latency, entropy, or a list of them
  model.condition   which trials are averaged
  model.windows     each component's milliseconds, as in 'model.windows.P300=[250,450]'
  model.alpha       the level of significance
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_job_arguments(parser)
    parser.add_argument(
        "--channel", action="append", default=[], help="where to draw each subject's peaks (default: Pz, or Cz)"
    )


def main(arguments: argparse.Namespace) -> int:
    """Test the groups' ERP features, and write the page of statistics."""
    from mibci.analysis.subject_level import NO_DIAGNOSIS
    from mibci.experiment.group_comparison import compare_jobs
    from mibci.report.group_page import conclusion, write_group_page
    from mibci.storage.atomic import writable_folder
    from mibci.wording import one_line

    jobs = _jobs(arguments)
    for out in dict.fromkeys(job.out for job in jobs):
        comparisons = compare_jobs([job for job in jobs if job.out == out])
        for note in dict.fromkeys(note for comparison in comparisons for note in comparison.notes):
            warn(note)
        page = write_group_page(comparisons, writable_folder("out", out), arguments.channel, _command(arguments))
        for comparison in comparisons:
            headline, *sentences = conclusion(comparison)
            print("\n  ".join(map(one_line, [f"{comparison.marked_title}: {headline}", *sentences])), end="\n\n")
        print(f"{NO_DIAGNOSIS}\nWrote {page}, with stats.csv and stats_features.csv beside it.")
    return 0


def _jobs(arguments: argparse.Namespace) -> "list[Job]":
    """The jobs whose model measures ERP features. If none does, the same with a model that does."""
    from mibci.experiment.group_comparison import features_of

    # Its warnings, that ERP settings have no effect on another model, must wait until that model is to be used.
    with redirect_stderr(io.StringIO()) as warnings:
        jobs = read_request(arguments.overrides, arguments.multirun, arguments.config_dir).jobs
    if measuring := [job for job in jobs if features_of(job)]:
        sys.stderr.write(warnings.getvalue())
        return measuring
    rest = [text for text in arguments.overrides if not text.lstrip("+").startswith("model=")]
    if len(rest) < len(arguments.overrides):
        warn(f"model={jobs[0].model} measures no ERP features, so those of model={DEFAULT_MODEL} are tested.")
    return read_request([*rest, f"model={DEFAULT_MODEL}"], arguments.multirun, arguments.config_dir).jobs


def _command(arguments: argparse.Namespace) -> str:
    flags = {"--config-dir": arguments.config_dir, "--channel": arguments.channel}
    words = [word for flag, values in flags.items() for value in values for word in (flag, value)]
    multirun = ["-m"] if arguments.multirun else []
    return shlex.join(["mibci", "stats", *multirun, *words, *arguments.overrides])
