"""The arguments of a command that takes either a stored study or a run's overrides."""

import argparse
import os
from typing import TYPE_CHECKING

from mibci.cli.options.jobs import read_request

if TYPE_CHECKING:
    from mibci.experiment.job import Job


def read_jobs(arguments: argparse.Namespace) -> "list[Job]":
    """The jobs of the study folder among the arguments of ``add_job_arguments``, or else those of the overrides."""
    from mibci.cli.options.overrides import parse_override
    from mibci.errors import InputError, listing
    from mibci.experiment.stored_jobs import stored_jobs
    from mibci.parts import NAMES, TEXT

    texts = arguments.overrides
    studies = [text for text in texts if _is_study(text)]
    if not studies:
        return read_request(texts, arguments.multirun, arguments.config_dir).jobs
    if len(studies) > 1:
        raise InputError(
            f"{listing(studies)} are not settings.\nGive one study folder, and write settings as key=value."
        )
    kinds = {"data.root": TEXT, "train_data.root": TEXT, "data": NAMES, "model": NAMES, "protocol": NAMES}
    overrides = [parse_override(text, True, kinds) for text in texts if text not in studies]
    return stored_jobs(studies[0], overrides, arguments.config_dir)


def _is_study(text: str) -> bool:
    is_setting = "=" in text or (text.startswith("~") and "/" not in text)
    return not is_setting or os.path.isdir(text)  # noqa: PTH112  Path.is_dir raises for a very long setting.
