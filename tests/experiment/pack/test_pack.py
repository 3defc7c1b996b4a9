import json
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from recordings import write_csv

from mibci.cli.main import main
from mibci.experiment.pack.paths import Placeholders

CODE = """from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


class Packed(LinearDiscriminantAnalysis):
    def predict_proba(self, X):
        return super().predict_proba(X / 2)
"""
MODEL = "defaults: [csp_lda, _self_]\nn_filters: 2\nsteps: {classifier: {_target_: packed_lab.Packed, solver: lsqr}}\n"
DATA = "defaults: [files, _self_]\nname: lab\nroot: {root}\nevents: {{1: left, 2: right}}\ntmin: 0\ntmax: 1\n"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A lab's recordings, its config folder, a study with two versions of its code, and the pack of that."""
    home = tmp_path_factory.mktemp("pack") / "Ann's files"
    markers = {200 * (n + 1): str(1 + n % 2) for n in range(16)}
    for subject in (1, 2):
        write_csv(home / f"my eeg/{subject}/1/run.csv", 4000, subject, markers=markers)
    files = {"model/mine.yaml": MODEL, "data/lab.yaml": DATA.format(root=home / "my eeg"), "secrets.yaml": "key: 1"}
    for name, text in files.items():
        (home / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (home / "lab" / name).write_text(text)
    for code in (CODE, CODE.replace("/ 2", "/ 30")):
        (home / "lab/packed_lab.py").write_text(code)
        words = ["data=lab", "model=mine", "protocol=holdout", f"out={home / 'study'}", f"cache={home / 'cache'}"]
        assert main(["run", "--config-dir", str(home / "lab"), *words, "workers=1"]) == 0
    assert main(["pack", str(home / "study"), "--out", str(home / "study.zip")]) == 0
    yield home
    sys.modules.pop("packed_lab", None)


@pytest.fixture
def rerun(cli, home, tmp_path):
    """Unpacks the pack, and runs its commands with any further settings."""
    shutil.unpack_archive(home / "study.zip", tmp_path)
    shutil.copytree(home / "my eeg", tmp_path / "data/lab")

    def run(*more):
        for line in (tmp_path / "rerun.sh").read_text().splitlines()[2:]:
            sys.modules.pop("packed_lab", None)  # Each command would be a process of its own.
            outcome = cli(*shlex.split(line)[1:], "workers=1", *more)
            assert outcome.status == 0, outcome.err

    return run


def test_a_pack_has_configs_code_versions_and_predictions_and_no_path_or_signal(home):
    with zipfile.ZipFile(home / "study.zip") as pack:
        files = {name: pack.read(name).decode() for name in pack.namelist()}
    assert [name for name, text in files.items() if str(home.parent) in text or "my eeg" in text] == []
    assert not [name for name in files if any(word in name for word in ("spectra", "models/", "folds/", "secrets"))]
    assert (files["conf/packed_lab.py"], files["conf/model/mine.yaml"]) == (CODE, MODEL)
    assert "/ 30" in files["conf-2/packed_lab.py"]
    assert "numpy==" in files["requirements.txt"]
    for path in home.glob("study/runs/*/predictions.csv"):
        assert files[path.relative_to(home / "study").as_posix()] == path.read_bytes().decode()


def test_its_commands_repeat_both_versions_elsewhere(cli, home, rerun):
    rerun()
    for pack in (".", home / "study.zip"):
        outcome = cli("verify", pack, "rerun")
        assert (outcome.status, outcome.out.count("identical")) == (0, 2), outcome.out
    assert "no repetition" not in outcome.out
    assert "no repetition" in cli("verify", ".", home / "study").out
    shutil.rmtree(next(Path("rerun").glob("runs/*")))
    outcome = cli("verify", ".", "rerun")
    assert (outcome.status, "missing" in outcome.out, "1 of 2 runs" in outcome.out) == (1, True, True)


def test_a_rerun_with_other_settings_recordings_or_predictions_is_told_apart(cli, rerun):
    rerun()
    path = next(Path("rerun").glob("runs/*/predictions.csv"))
    header, first, *rest = path.read_text().splitlines()
    start, _, last = first.rpartition(",")
    path.write_text("\n".join([header, f"{start},{abs(float(last) - 0.01)}", *rest]))
    assert [cli("verify", ".", "rerun", *more).status for more in ((), ("--tolerance", "0.02"))] == [1, 0]

    write_csv(Path("data/lab/2/1/run.csv"), 4000, 9, markers={200 * (n + 1): str(1 + n % 2) for n in range(16)})
    rerun("preprocess.order=2", "out=other")
    outcome = cli("verify", ".", "other", "--tolerance", "1")
    assert outcome.status == 1
    assert "are not the same for subject 2." in outcome.out
    assert "It was run with order=2, and the pack has order=4." in outcome.out


@pytest.mark.usefixtures("rerun")
def test_what_is_no_whole_pack_is_refused(cli, home):
    Path("cut.zip").write_bytes((home / "study.zip").read_bytes()[:3000])
    path = next(Path().glob("runs/*/predictions.csv"))
    path.write_text(path.read_text().replace("left,left", "left,right"))
    for pack, message in (("cut.zip", "not a whole pack"), ("gone", "does not exist"), (".", "changed after it was")):
        outcome = cli("verify", pack, home / "study")
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_a_config_folder_that_has_moved_is_asked_for(cli, home, tmp_path):
    shutil.copytree(home / "study", "study")
    for path in Path("study").glob("runs/*/run.json"):
        info = json.loads(path.read_text())
        path.write_text(json.dumps(info | {"command": info["command"].replace("/lab'", "/gone'")}))
    assert "Give its place now with --config-dir" in cli("pack", "study").err
    assert cli("pack", "study", "--config-dir", home / "lab").status == 0
    assert "conf/data/lab.yaml" in zipfile.ZipFile("study/study.zip").namelist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("No file /home/ann/eeg/S1.edf.", "No file data/lab/S1.edf."),
        ("/home/ann/eeg2/a.csv and ~/w/net.pt", "files/a.csv and files/net.pt"),
        (r"in C:\Users\ann\net.py, line 3", "in files/net.py, line 3"),
        ("file:///home/ann/conf", "file://files/conf"),
        ("override /hydra/launcher: joblib", None),
        ("- /model/selector@x: none", None),
        ("https://example.org/a/b, µV²/Hz, 1/2/3, S1/day1/a.edf, ../up/there, ${out}/a/b", None),
    ],
)
def test_absolute_paths_are_replaced_and_nothing_else(text, expected):
    paths = Placeholders()
    paths.add("/home/ann/eeg", "data/lab")
    assert paths.config(text) == (expected or text)


def test_in_code_only_text_can_be_a_path():
    source = '#!/usr/bin/python\n"""On\n{0}/notes"""\nx = a /b/c  # {0}/x\nload("{0}/w.pt", "\\\\d\\\\w")'
    assert Placeholders().code(source.format("/home/ann")) == source.format("files")
