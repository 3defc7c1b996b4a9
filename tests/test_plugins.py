import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from imported import forget_modules

from mibci import plugins
from mibci.errors import InputError


class Scale(plugins.Plugin):
    kind, method, facts = "metric", "apply", ("title",)
    title = ""

    def apply(self, value):
        raise NotImplementedError


def declare(folder, text, name="mine"):
    (folder / "metric").mkdir(exist_ok=True, parents=True)
    (folder / f"metric/{name}.yaml").write_text(text)
    return plugins.declarations("metric", folder)[name]


def test_a_function_takes_the_keys_that_are_not_facts(tmp_path):
    part = declare(tmp_path, "_target_: builtins.round\nndigits: 1\ntitle: Rounded").build(Scale)
    assert (part.name, part.title, part.apply(0.26)) == ("mine", "Rounded", 0.3)


def test_a_number_with_an_exponent_is_a_number(tmp_path):
    assert declare(tmp_path, "_target_: a.b\neps: 1e-3").settings["eps"] == 0.001


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "has no _target_"),
        ("_target_: [", "cannot be read"),
        ("_target_: math.flor", "Did you mean floor?"),
        ("_target_: no_such_module.f", "there is no no_such_module"),
        ("_target_: math.pi", "not a function"),
        ("_target_: pathlib.Path", "not a Scale"),
        ("_target_: builtins.round\ntitel: x", "Did you mean title?"),
        ("_target_: builtins.round\nndigits: ${seed}", "Write the value itself"),
    ],
)
def test_a_mistake_names_its_file(tmp_path, text, said):
    with pytest.raises(InputError, match=r"mine\.yaml") as caught:
        declare(tmp_path, text).build(Scale)
    assert said in str(caught.value)


def test_an_import_that_fails_inside_the_users_module_is_not_called_a_spelling_mistake(tmp_path):
    (tmp_path / "needs_more.py").write_text("import a_package_that_is_not_there")
    with pytest.raises(ModuleNotFoundError, match="a_package_that_is_not_there"):
        declare(tmp_path, "_target_: needs_more.f").build(Scale)


def test_of_two_files_with_one_name_the_first_counts_and_the_other_is_named(tmp_path, capsys):
    for folder in ("floor", "ceil"):
        declare(tmp_path / folder, f"_target_: math.{folder}")
    assert plugins.declarations("metric", [tmp_path / "floor", tmp_path / "ceil"])["mine"].build(Scale).apply(0.5) == 0
    assert "is not used" in capsys.readouterr().err


def test_finding_no_package_imports_no_library():
    code = "import sys, mibci.plugins as p; p.config_folders(); sys.exit(bool({'numpy', 'hydra'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a package and its metadata, as pip does, with the example lab's files as its config folder."""
    site = tmp_path / "site"
    shutil.copytree(Path(__file__).parents[1] / "examples/lab", site / "our_lab/conf")
    (site / "our_lab/__init__.py").touch()
    (metadata := site / "our_lab-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: our-lab\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(site)

    def with_entry_point(value):
        (metadata / "entry_points.txt").write_text(f"[mibci.config]\nours = {value}\n")
        plugins.installed_folders.cache_clear()

    yield with_entry_point
    plugins.installed_folders.cache_clear()
    forget_modules(site)


def test_an_installed_package_plugs_in_every_kind_of_part(cli, tmp_path, install):
    install("our_lab.conf")
    outcome = cli("run", "data=lab", "data.n_subjects=2", "protocol=next_run", "workers=1", "out=o")
    assert outcome.out.endswith("mibci report o\n")
    code = "import sys; from mibci.cli.main import main; sys.exit(main() or bool({'torch', 'hydra'} & {*sys.modules}))"
    command = [sys.executable, "-c", code, "report", "o", "--metric", "brier"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)})
    page = (tmp_path / "o/report.html").read_text()
    said = ("The Brier score of csp_lda", ">MCC<", "run by run", "<b>streaks</b>", "Under next_run", "Simulated data.")
    assert [text for text in said if text not in page] == []


@pytest.mark.parametrize("value", ["gone.conf", "our_lab.conf.lab_metric"])
def test_a_broken_entry_point_is_named_and_stops_nothing(install, capsys, value):
    install(value)
    assert plugins.config_folders() == ()
    assert f"ours = {value}" in capsys.readouterr().err
