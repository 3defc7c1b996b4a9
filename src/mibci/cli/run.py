"""``mibci run``."""

import argparse
import textwrap
from collections.abc import Sequence
from typing import Any

from mibci.cli.options.jobs import add_job_arguments, config_dirs, read_request
from mibci.console import say

EXAMPLES = """examples:
  mibci run -m model=csp_lda,csp_svm,eegnet,shallow protocol=within_subject,cross_subject out=OUT
  mibci run data=physionet data.root=DIR 'data.subjects=[1,2,3]' model=eegnet trainer.max_epochs=30 out=OUT
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_job_arguments(parser)
    parser.add_argument("-c", "--cfg", action="store_true", help="print the settings, and stop")
    parser.add_argument("-i", "--info", action="store_true", help="print the files that they come from, and stop")


def more_help(words: Sequence[str]) -> str:
    """The options of each group, with those of the command's ``--config-dir`` and of installed packages."""
    from mibci.experiment.config.groups import groups_in
    from mibci.plugins import config_folders

    lines = (f"  {group}: {', '.join(own)}" for group, own in groups_in(config_folders(config_dirs(words))).items())
    wrapped = (textwrap.fill(line, 118, subsequent_indent="    ", break_on_hyphens=False) for line in lines)
    return "\n".join(["\nchoices:", *wrapped])


def _as_yaml(configs: list[dict[str, Any]]) -> str:
    import yaml

    try:
        return yaml.dump_all(configs, Dumper=yaml.CSafeDumper, sort_keys=False, allow_unicode=True)
    except (AttributeError, UnicodeError):  # PyYAML was built without its quick writer, or a path is not Unicode.
        return yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True)


def main(arguments: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from mibci.api.study import execute
    from mibci.cli.options.info import TOPICS, print_info
    from mibci.cli.scores import print_scores

    # Hydra's flags take a word, as in --cfg job.
    words = ("job",) if arguments.cfg else TOPICS if arguments.info else ()
    topics = [text for text in arguments.overrides if text in words]
    overrides = [text for text in arguments.overrides if text not in words]
    request = read_request(overrides, arguments.multirun, arguments.config_dir, with_callbacks=True)
    if arguments.info and topics != ["config"]:
        print_info(request, [] if arguments.cfg else topics)
    if arguments.cfg or "config" in topics:
        print(_as_yaml([job.config for job in request.jobs]), end="")
    if arguments.cfg or arguments.info:
        return 0
    with request.jobs[0].callbacks.around_command(request.jobs):
        sweep = execute(request.jobs, request.launcher)
    if sweep.is_trial_run:
        return 0
    print_scores(list({plan.path: plan for plan in sweep.plans}.values()))
    if failures := sweep.failures():
        say("\n  ".join(["\nFailed:", *failures]))
        say(
            "The rest is kept. The same command tries these again. "
            "Each run's tracebacks/ folder says more, and debug=true stops at the first error."
        )
    return 1 if failures else 0
