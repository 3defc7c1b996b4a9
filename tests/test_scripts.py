import runpy
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


def test_the_gpu_check_passes_on_a_cpu_and_says_that_no_gpu_was_checked(capsys):
    status = runpy.run_path(str(ROOT / "scripts/gpu_check.py"))["main"](["--cpu", "--tiny"])
    printed = capsys.readouterr().out
    assert status == 0, printed
    assert all(text in printed for text in ("NO GPU IS CHECKED", "fits a minute", "within 0 of an unbroken sweep"))


def test_every_dependency_has_a_tested_version_within_its_declared_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pinned = {canonicalize_name(name): version for name, version in pairs}
    extras = [text for texts in project["optional-dependencies"].values() for text in texts]
    for wanted in map(Requirement, [*project["dependencies"], *extras]):
        assert wanted.name == "mibci" or pinned[canonicalize_name(wanted.name)] in wanted.specifier, wanted


def test_the_installer_passes_over_a_python_that_is_not_supported_or_says_which_are():
    find_python = runpy.run_path(str(ROOT / "scripts/install.py"))["find_python"]
    find_python.__globals__["is_supported"] = lambda python: python == ["py", "-3.13"]
    assert find_python() == ["py", "-3.13"]
    find_python.__globals__["is_supported"] = lambda python: False
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 to"):
        find_python()
