"""Completion, ``--help`` and ``--info``: the ways to find out what can be set."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from mibci.cli.main import COMMANDS
from mibci.cli.options.completion import completions


@pytest.fixture(autouse=True)
def _lab(tmp_path, monkeypatch):
    for name, text in {"model/csp_mine": "defaults: [csp_lda]", "site/berlin": "# @package _global_\nseed: 4"}.items():
        path = tmp_path / "my lab" / f"{name}.yaml"
        path.parent.mkdir(parents=True)
        path.write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("mibci rep", ["report", "replay"]),
        ("mibci run --mu", ["--multirun"]),
        ("mibci run -cd 'my lab' model=csp_m", ["model=csp_mine"]),
        ("mibci run -cd 'my lab' si", ["site="]),
        ("mibci audit -m model=eegnet,csp_s", ["model=eegnet,csp_svm"]),
        ("mibci run +protoc", ["+protocol.", "+protocol="]),
        ("mibci run model=eegnet model.drop", ["model.drop_prob="]),
        ("mibci run model.drop", []),
        ("mibci run trainer.max_e", ["trainer.max_epochs="]),
        ("mibci run --config-dir ", []),
        ("mibci run 'data.subj", []),
        ("mibci status ", []),
    ],
)
def test_commands_flags_groups_options_and_keys_are_completed(line, expected):
    assert completions(line, COMMANDS) == expected


SESSIONS = {
    "bash": 'eval "$(mibci run -sc install=bash)"; COMP_LINE="mibci run model=csp_s x"; COMP_POINT=21; _mibci; '
    'echo "model=${COMPREPLY[@]}"',
    "zsh": 'compdef() { }; compadd() { print -r -- $@[-1] }; eval "$(mibci -sc install=zsh)"; '
    "words=(mibci run model=csp_s); CURRENT=3; PREFIX=model=csp_s; _mibci",
    "fish": "mibci -sc install=fish | source; complete -C 'mibci run model=csp_s'",
}


@pytest.mark.parametrize("shell", SESSIONS)
def test_each_shells_script_completes(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    program = tmp_path / "mibci"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m mibci "$@"\n')
    program.chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "HOME": str(tmp_path)}
    done = subprocess.run([shell, "-c", SESSIONS[shell]], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["model=csp_svm"]


def test_help_lists_the_users_own_groups_and_options(cli, capsys):
    with pytest.raises(SystemExit):
        cli("run", "--config-dir", "my lab", "--help")
    text = capsys.readouterr().out
    assert "site: berlin" in text
    assert "csp_mine" in text
    assert "metric:" not in text


def test_info_names_the_files_of_each_job_and_runs_nothing(cli, tmp_path):
    outcome = cli("run", "--info", "-cd", "my lab", "model=csp_mine", "site=berlin")
    files = [line.strip() for line in outcome.out.partition("is composed of:")[2].splitlines()]
    own = [str(tmp_path / "my lab" / name) for name in ("model/csp_mine.yaml", "site/berlin.yaml")]
    assert (outcome.status, [file for file in files if "my lab" in file]) == (0, own)
    assert any(file.endswith("conf/model/csp_lda.yaml") for file in files)
    assert "is composed of" not in cli("run", "--info", "searchpath").out
    assert yaml.safe_load(cli("run", "--info", "config", "seed=3").out)["seed"] == 3
    assert [path.name for path in tmp_path.iterdir()] == ["my lab"]
