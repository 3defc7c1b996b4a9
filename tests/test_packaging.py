import os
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
