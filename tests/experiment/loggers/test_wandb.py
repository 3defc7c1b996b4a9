"""The real client runs offline, and its files are read back. The live service is not tested."""

import inspect
import json
import shutil
import struct
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import wandb
from studies import TINY, stored
from troubled import MODEL
from wandb.proto.wandb_internal_pb2 import Record

BLOCK, HEADER = 32768, 7


def records(path):
    """A .wandb file is a LevelDB log: blocks of records, each whole (1) or in pieces (2, 3, 4)."""
    content, place, pieces = path.read_bytes(), HEADER, b""
    while place + HEADER <= len(content):
        if BLOCK - place % BLOCK < HEADER:
            place += BLOCK - place % BLOCK
            continue
        _, length, kind = struct.unpack_from("<IHB", content, place)
        pieces += content[place + HEADER : place + HEADER + length]
        place += HEADER + length
        if kind in (1, 4):
            yield Record.FromString(pieces)
            pieces = b""


def values(items):
    return {".".join(item.nested_key) or item.key: json.loads(item.value_json) for item in items}


def offline_runs(out):
    runs = []
    for path in sorted(Path(out).glob("wandb/offline-run-*/*.wandb")):
        found = list(records(path))
        start = next(record.run for record in found if record.HasField("run"))
        run = SimpleNamespace(
            id=start.run_id,
            group=start.run_group,
            config=values(start.config.update),
            history=[values(record.history.item) for record in found if record.HasField("history")],
            summary=values(item for record in found for item in record.summary.update),
            exits=[record.exit.exit_code for record in found if record.HasField("exit")],
            uploads={file.path for record in found for file in record.files.files},
            folder=path.parent / "files",
        )
        runs.append(run)
    return runs


@pytest.fixture(autouse=True)
def _no_login(monkeypatch, tmp_path):
    monkeypatch.delenv("WANDB_API_KEY", raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
    (tmp_path / "netrc").touch()
    yield
    wandb.teardown()


def test_each_job_is_one_closed_run_with_its_config_curves_tables_and_scores(cli):
    sweep = ("run", "-m", *TINY, "model=csp_lda,eegnet", "protocol=holdout", "trainer.max_epochs=2", "logger=wandb")
    assert cli(*sweep, "out=pilot").status == 0
    runs = {run.config["model"]: run for run in offline_runs("pilot")}
    assert [(run.group, run.exits) for run in runs.values()] == [("pilot", [0])] * 2
    assert (runs["csp_lda"].config["model.n_filters"], runs["eegnet"].config["preprocess.band"]) == (6, [0.5, 40])
    for model, run in runs.items():
        results = stored("pilot").query(f"model == '{model}'")
        assert run.summary["accuracy"] == pytest.approx(results["accuracy"].mean())
        table = json.loads(next(run.folder.glob("media/table/subjects*")).read_text())
        assert (
            pd.DataFrame(table["data"], columns=table["columns"])["accuracy"].tolist() == results["accuracy"].tolist()
        )
        cells = json.loads(next(run.folder.glob("media/table/confusion*")).read_text())["data"]
        assert sum(cell[2] for cell in cells) == results["n_test"].sum()
        assert "mibci/predictions.csv" in run.uploads
        assert not [path for path in run.folder.rglob("*") if "spectra" in path.name or path.suffix == ".mibci-cache"]
    curve = [row["subject 2/train_loss"] for row in runs["eegnet"].history if "subject 2/train_loss" in row]
    history = pd.read_csv(next(Path("pilot").glob("runs/*eegnet*/history.csv")))
    assert curve == pytest.approx(history.query("subject == 2")["train_loss"].tolist())
    assert cli(*sweep, "out=pilot").status == 0
    assert len(offline_runs("pilot")) == 2


def test_without_a_login_finished_work_is_logged_offline_and_not_fitted_again(cli, fits, monkeypatch):
    monkeypatch.delenv("WANDB_MODE")
    assert cli("run", *TINY, MODEL, "out=o").status == 0
    outcome = cli("run", *TINY, MODEL, "out=o", "logger=wandb")
    assert "wandb sync o/wandb/offline-run-" in outcome.err
    assert (len(fits()), offline_runs("o")[0].summary["folds_ok"]) == (10, 10)


@pytest.mark.parametrize(("trouble", "status"), [("raise", 1), ("interrupt", 130)])
def test_a_run_is_closed_as_failed_when_its_job_goes_wrong(cli, fits, monkeypatch, trouble, status):
    monkeypatch.setenv("FIT_TROUBLE", f"{trouble}:2")
    assert cli("run", *TINY, MODEL, "out=o", "logger=wandb").status == status
    assert [run.exits for run in offline_runs("o")] == [[1]]


class StoredFile:
    def __init__(self, folder, name):
        self.folder, self.name = folder, name

    def download(self, root=".", replace=False):
        target = Path(root, self.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        return shutil.copyfile(self.folder / self.name, target).open()


class StoredRun:
    def __init__(self, folder, names):
        self._files = [StoredFile(folder, name) for name in names]

    def files(self):
        return self._files


class StandInApi:
    """Serves the files that the offline client queued for upload, and one run that is not mibci's."""

    def runs(self, path=None, filters=None):
        if path != "lab/mibci":
            raise ValueError(f"Could not find project {path}")
        ours = [run for run in offline_runs("o") if not filters or run.group == filters["group"]]
        return [*(StoredRun(run.folder, run.uploads) for run in ours), StoredRun(Path(), ["../../output.log"])]


def test_the_stand_in_takes_no_argument_that_the_client_lacks():
    public = wandb.apis.public
    for ours, theirs in [(StandInApi.runs, public.Api.runs), (StoredRun.files, public.Run.files)]:
        assert set(inspect.signature(ours).parameters) <= set(inspect.signature(theirs).parameters)
    assert set(inspect.signature(StoredFile.download).parameters) <= set(
        inspect.signature(public.File.download).parameters
    )


def test_a_report_from_wandb_is_the_report_from_the_folder(cli, monkeypatch):
    assert cli("run", "-m", *TINY, "model=csp_lda,csp_svm", "shard=2", "logger=wandb", "out=o").status == 0
    assert "needs a W&B login" in cli("report", "wandb://lab/mibci").err
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    monkeypatch.setattr(wandb, "Api", StandInApi)
    assert (cli("report", "wandb://lab/mibci").status, cli("report", "o").status) == (0, 0)
    for name in ("summary.csv", "comparisons.csv"):
        assert Path("outputs/wandb/lab-mibci", name).read_text() == Path("o", name).read_text()
    for address in ("wandb://lab", "wandb://lab/other", "wandb://lab/mibci/no_such_group"):
        assert cli("report", address).status == 2
