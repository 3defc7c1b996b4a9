"""The arguments that describe jobs, shared by the commands that take a run's overrides."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mibci.cli.options.request import Request


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the overrides, ``--multirun`` and ``--config-dir``."""
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="settings, such as data=physionet model=eegnet"
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="a job for each value in model=csp_lda,eegnet")
    _add_config_dir(parser)


def _add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], metavar="DIR", help="a folder with your own YAML files"
    )


def config_dirs(words: Sequence[str]) -> list[str]:
    """The ``--config-dir`` folders among a command's words, which need not be complete or valid."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    _add_config_dir(parser)
    parser.add_argument("-c", action="store_true")  # Else it would pass for -cd.
    try:
        return parser.parse_known_args(words)[0].config_dir
    except argparse.ArgumentError:
        return []


def read_request(
    texts: Sequence[str], multirun: bool, config_folders: Sequence[str], with_callbacks: bool = False
) -> "Request":
    """The jobs that a command's ``key=value`` arguments make, with the launcher that they choose.

    ``with_callbacks`` says that the command calls ``hydra.callbacks``; otherwise they are named in a warning.
    """
    from mibci.cli.options import request

    return request.read(texts, multirun, config_folders, with_callbacks)
