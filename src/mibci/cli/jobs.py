"""The arguments that describe jobs, shared by the commands that take a run's overrides."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mibci.experiment.job import Job
    from mibci.experiment.launching import Launcher


@dataclass(frozen=True)
class Request:
    """launcher: ``None`` runs the jobs in this process, one after another."""

    jobs: "list[Job]"
    launcher: "Launcher | None"


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="settings, such as data=physionet model=eegnet"
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="a job for each value in model=csp_lda,eegnet")
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], metavar="DIR", help="a folder with your own YAML files"
    )


def read_request(texts: Sequence[str], multirun: bool, config_folders: Sequence[str]) -> Request:
    from mibci.cli.overrides import parse_override
    from mibci.errors import InputError
    from mibci.experiment.config.catalog import Catalog
    from mibci.experiment.config.expansion import expand

    catalog = Catalog(config_folders)
    for_hydra = [text for text in texts if text.lstrip("+").startswith("hydra.")]
    overrides = [parse_override(text, multirun) for text in texts if text not in for_hydra]
    hydra_groups = {item.key: item.values[-1].value for item in overrides if item.key.startswith("hydra/")}
    overrides = [item for item in overrides if item.key not in hydra_groups]

    choices = {
        item.key: item.values[0].value for item in overrides if catalog.is_group(item.key) and "/" not in item.key
    }
    first = catalog.compose(choices)
    if first.sweep and any(item.key == "experiment" and len(item.values) > 1 for item in overrides):
        raise InputError("These experiments are sweeps themselves.\nRun them one at a time, with the same out.")
    jobs = expand(catalog, [*(parse_override(text, sweep=True) for text in first.sweep), *overrides])

    chosen = hydra_groups.get("hydra/launcher", first.choices.get("hydra/launcher"))
    if chosen == "basic":
        if hydra_groups or for_hydra:
            catalog.load({**choices, **hydra_groups}, for_hydra)  # Only to have Hydra refuse what it does not know.
        return Request(jobs, None)
    from mibci.experiment.launching import Launcher

    return Request(jobs, Launcher(catalog, {**choices, **hydra_groups}, for_hydra))
