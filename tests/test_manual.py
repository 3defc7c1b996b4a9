import importlib
import os
import re
from pathlib import Path

import pytest
import yaml

import mibci
from mibci.cli.main import COMMANDS
from mibci.version import __version__

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


def reference():
    folder = ROOT / "docs/reference"
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in folder.rglob("*.md")}


def test_the_reference_is_what_the_source_gives(script):
    pytest.importorskip("griffe", reason="needs the docs extra")
    assert script("reference").pages() == reference(), "Run scripts/reference.py."


def test_every_public_parameter_flag_and_config_key_is_described():
    blank = re.compile(r"^- `.*: *$|^\|.*\|  *\|$", re.M)
    assert [line for text in reference().values() for line in blank.findall(text)] == []


def test_the_reference_has_every_command_and_every_name_imports_as_it_shows():
    pages = reference()
    assert set(re.findall(r"^## mibci (\w+)", pages["commands.md"], re.M)) == set(COMMANDS)
    shown = {pair for text in pages.values() for pair in re.findall(r"^from (mibci\S*) import (\w+)$", text, re.M)}
    assert [name for module, name in shown if not hasattr(importlib.import_module(module), name)] == []
    assert {("mibci", name) for name in mibci.__all__ if not name.startswith("_")} <= shown


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__


PAGE = """```yaml
# lab/a.yaml
n: 2
```

<!-- lines: ^n.* -->
```bash
cat lab/a.yaml
```

```text
{}
```

```sh
false
```
"""


@pytest.mark.skipif(os.name == "nt", reason="the tutorials are run by bash")
def test_a_tutorial_gets_its_real_output_and_fails_if_a_step_or_a_figure_does(script, tmp_path):
    tutorials = script("tutorials")
    env = tutorials.environment(tmp_path, tmp_path)
    assert tutorials.run_page(PAGE.format("old"), tmp_path, env) == PAGE.format("n: 2")
    for broken in ("```bash\nfalse\ntrue\n```\n", "![A](figures/a.png)", PAGE.replace("^n", "^m")):
        with pytest.raises(tutorials.TutorialError):
            tutorials.run_page(broken, tmp_path, env)
