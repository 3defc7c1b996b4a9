"""Programs that were written against release a556159 find every name, argument, flag and config."""

import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

from mibci.cli.main import main
from mibci.experiment.config import SHIPPED

# Every module of that release, with the classes and functions that it defined.
MODULES = json.loads(Path(__file__).with_name("a556159_modules.json").read_text())
# These stood in for facts that parts now declare. The manual never offered them.
REPLACED = [
    "mibci.experiment.config.keys.hashed_recipe",
    "mibci.experiment.overview.judges_whole_subjects",
    "mibci.report.methods_models.model_text",
    "mibci.report.topics._selection_prose.part_name",
    "mibci.report.topics._selection_prose.bank_model",
]


@pytest.fixture(scope="module")
def offered(released):
    return json.loads((released / "names.json").read_text())


def test_every_module_class_and_function_imports():
    lost = [
        f"{module}.{name}"
        for module, names in MODULES.items()
        for name in ("__name__", *names.split())
        if not hasattr(importlib.import_module(module), name)
    ]
    assert lost == REPLACED


def test_every_public_name_takes_its_arguments_in_their_order(offered):
    for name, arguments in offered["names"].items():
        found = pkgutil.resolve_name(name)
        if arguments:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments, name


def test_every_command_has_its_flags(offered, capsys):
    for command, flags in offered["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out)), command


def test_every_config_is_shipped(offered):
    assert [name for name in offered["configs"] if not (SHIPPED / f"{name}.yaml").exists()] == []
