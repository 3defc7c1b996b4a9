import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("source", ["folder", "git"])
def test_an_installed_copy_carries_its_configs_and_templates(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    target = tmp_path / "site"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        target,
    ]
    subprocess.run([*pip, ROOT if source == "folder" else f"git+{ROOT.as_uri()}"], check=True, capture_output=True)
    code = "import sys, mibci.cli.main as m\nprint(m.__file__)\nsys.exit(m.main(['run', 'model=eegnet', '--cfg']))"
    environment = {**os.environ, "PYTHONPATH": str(target)}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.startswith(str(target))) == (0, True)
    assert "braindecode.models.EEGNet" in done.stdout
    if source == "folder":
        own = [path for path in (ROOT / "src").glob("mibci/**/*.*") if "__pycache__" not in path.parts]
        assert [path for path in own if not (target / path.relative_to(ROOT / "src")).exists()] == []
        assert len(list(target.glob("mibci/conf/**/*.yaml"))) == len(list(ROOT.glob("conf/**/*.yaml")))


def test_the_labs_example_runs_against_an_installed_copy(tmp_path):
    target, lab = tmp_path / "site", shutil.copytree(ROOT / "examples/lab", tmp_path / "lab")
    pip = ["pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", target, ROOT]
    subprocess.run([sys.executable, "-m", *pip], check=True, capture_output=True)
    run = "run -m data=lab model=lab_lightning,lab_adversarial protocol=next_run trainer.max_epochs=2 out=study"
    for command in (run, "report study --metric brier"):
        done = subprocess.run(
            [sys.executable, target / "bin/mibci", *command.split(), "--config-dir", lab],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(target)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
    page = (tmp_path / "study/report.html").read_text()
    assert all(text in page for text in ("lab_lightning", "lab_adversarial", "Brier"))
