"""The real client runs offline, and its files are read back. The live service is not tested."""

import inspect
import json
import re
import shutil
import struct
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import wandb
from click.testing import CliRunner
from studies import TINY, stored
from troubled import MODEL
from wandb.cli import cli as wandb_cli
from wandb.proto.wandb_internal_pb2 import Record

from mibci.experiment.loggers import weights_biases
from mibci.experiment.loggers.wandb_charts import curve_charts
from mibci.report.figures import canvas
from mibci.results.files import RUN_FILES, copy_of
from mibci.results.run import Run, find_runs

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


def offline_runs(out, comparisons=False):
    """Those of the jobs, or else those that compare them."""
    wandb.teardown()  # A run's finish() returns before the service has written all of its file.
    runs = []
    for path in sorted(Path(out).glob("wandb/offline-run-*/*.wandb")):
        found = list(records(path))
        start = next(record.run for record in found if record.HasField("run"))
        run = SimpleNamespace(
            id=start.run_id,
            name=start.display_name,
            job_type=start.job_type,
            group=start.run_group,
            labels=(list(start.tags), start.notes),
            config=values(start.config.update),
            history=[values(record.history.item) for record in found if record.HasField("history")],
            steps=[record.history.step.num for record in found if record.HasField("history")],
            summary=values(item for record in found for item in record.summary.update),
            exits=[record.exit.exit_code for record in found if record.HasField("exit")],
            uploads={file.path for record in found for file in record.files.files},
            folder=path.parent / "files",
        )
        runs.append(run)
    return [run for run in runs if (run.job_type == "comparison") == comparisons]


def table_of(run, name):
    """The last that was logged of a table, or of a chart's."""
    path = max(run.folder.glob(f"media/table/**/{name}_*"), key=lambda path: int(path.name.split("_")[-2]))
    table = json.loads(path.read_text())
    return pd.DataFrame(table["data"], columns=table["columns"])


def epochs_of(run):
    return [row["epoch"] for row in run.history if "epoch" in row]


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
        for name in ("subjects", "accuracy_by_subject_table"):
            assert table_of(run, name)["accuracy"].tolist() == results["accuracy"].tolist()
        cells = json.loads(next(run.folder.glob("media/table/confusion*")).read_text())["data"]
        assert sum(cell[2] for cell in cells) == results["n_test"].sum()
        assert "mibci/predictions.csv" in run.uploads
        assert not [path for path in run.folder.rglob("*") if "spectra" in path.name or path.suffix == ".mibci-cache"]
    losses = pd.read_csv(next(Path("pilot").glob("runs/*eegnet*/history.csv"))).groupby("epoch")["train_loss"]
    curve = [row["curves/train_loss"] for row in runs["eegnet"].history if "curves/train_loss" in row]
    assert curve == pytest.approx(losses.mean().tolist())
    lines = table_of(runs["eegnet"], "loss_table").groupby("lineKey")["lineVal"].agg(list)
    assert lines["train_loss + SD"] == pytest.approx((losses.mean() + losses.std()).tolist())
    assert not [key for row in runs["eegnet"].history for key in row if re.search(r"subject \d", key)]
    (comparison,) = offline_runs("pilot", comparisons=True)
    scores = table_of(comparison, "comparison_table").set_index("model")["score"].to_dict()
    assert scores == pytest.approx(stored("pilot").groupby("model")["accuracy"].mean().to_dict())
    assert cli(*sweep, "out=pilot").status == 0
    assert len(list(Path("pilot").glob("wandb/offline-run-*"))) == 3


NETWORK = ("run", *TINY, "model=cnn", "protocol=holdout", "trainer.max_epochs=2", "workers=1", "logger=wandb", "out=o")


def test_curves_are_drawn_while_a_fold_trains_with_the_learning_rate(cli, monkeypatch):
    sent, log, store = threading.Event(), wandb.Run.log, Run.store

    def store_once_sent(run, index, record):
        run.store_history(index, record.history[:1])
        assert sent.wait(60)
        store(run, index, record)

    monkeypatch.setattr(wandb.Run, "log", lambda run, point: (log(run, point), sent.set()))
    monkeypatch.setattr(Run, "store", store_once_sent)
    monitor = "trainer.callbacks=[{_target_:lightning.pytorch.callbacks.LearningRateMonitor}]"
    assert cli(*NETWORK, "data.n_subjects=1", "model.lr=0.02", "model.schedule=constant", monitor).status == 0
    (run,) = offline_runs("o")
    assert len(list(run.folder.glob("media/table/**/loss_table_*"))) == 2
    assert epochs_of(run) == [1, 2]
    assert set(table_of(run, "learning_rate_table")["lineVal"].round(6)) == {0.02}


def test_a_resumed_or_relabelled_job_continues_its_run_and_sends_no_epoch_twice(cli, monkeypatch):
    def store_the_first(run, index, record, store=Run.store):
        if index:
            raise KeyboardInterrupt
        store(run, index, record)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "store", store_the_first)
        assert cli(*NETWORK).status == 130
    for more in ((), ("tags=final",)):
        time.sleep(1)  # The client names its folders by the second.
        assert cli(*NETWORK, *more).status == 0
    runs = offline_runs("o")
    assert ([epochs_of(run) for run in runs], len({run.id for run in runs})) == ([[], [1, 2], []], 1)
    steps = [step for run in runs for step in run.steps]
    assert steps == sorted(set(steps))


def test_whatever_a_model_logs_makes_a_few_charts():
    history = [{"epoch": 1, "train_loss": 1, "valid_loss": 2, "train_f1": 3, "valid_f1": 4, "lr-Adam": 5, "mine": 6}]
    assert set(curve_charts([history] * 80)) == {f"training/{name}" for name in ("loss", "f1", "learning_rate", "mine")}
    assert len(curve_charts([[history[0] | {f"layer {n}": n for n in range(99)}]])) == 12


@pytest.fixture
def starts(monkeypatch):
    """With a login, the id and mode of each start. The client then runs offline, unless the id is in ``deleted``."""
    monkeypatch.delenv("WANDB_MODE")
    monkeypatch.setattr(weights_biases, "logged_in", lambda: True)
    asked, init = SimpleNamespace(seen=[], deleted=set()), wandb.init

    def start(**settings):
        asked.seen.append((settings["id"], settings["mode"]))
        if settings["mode"] == "online" and settings["id"] in asked.deleted:
            raise wandb.errors.CommError(f"run {settings['id']} was previously created and deleted")
        return init(**settings | {"mode": "offline", "resume": None})

    def runs(path, filters):
        return [] if filters["name"] in asked.deleted else [filters["name"]]

    monkeypatch.setattr(wandb, "init", start)
    monkeypatch.setattr(wandb, "Api", lambda: SimpleNamespace(runs=runs))
    return asked


@pytest.mark.parametrize(("word", "modes"), [("offline", ["offline"]), ("disabled", [])])
def test_wandbs_own_switches_are_obeyed(cli, starts, monkeypatch, word, modes):
    monkeypatch.setenv("WANDB_DIR", str(Path.cwd()))
    wandb.teardown()
    assert CliRunner().invoke(getattr(wandb_cli, word)).exit_code == 0
    wandb.teardown()
    assert cli("run", *TINY, "protocol=holdout", "logger=wandb", "out=o").status == 0
    assert [mode for _, mode in starts.seen] == modes


def test_a_run_that_was_deleted_is_logged_anew_under_another_id_and_a_short_name(cli, starts):
    command = ("run", *TINY, "protocol=holdout", "logger=wandb", "out=o", f"data.name={'x' * 200}")
    assert cli(*command).status == cli(*command).status == 0
    for more in ((), ("tags=final",)):  # The first finds that it is gone. The second is refused its id.
        starts.deleted.add(starts.seen[-1][0])
        assert cli(*command, *more).status == 0
    (first, second, refused, third), modes = zip(*starts.seen, strict=True)
    assert (len({first, second, third}), refused, set(modes)) == (3, second, {"online"})
    assert {len(run.name) for run in offline_runs("o")} == {128}


def test_tags_and_notes_are_sent_and_sent_again_when_they_change(cli):
    command = ("run", *TINY, "protocol=holdout", "logger=wandb", "logger.tags=[lab]", "out=o")
    assert cli(*command, "tags=[pilot]", "notes=dry cap").status == 0
    assert cli(*command, "tags=[final]").status == 0
    runs = offline_runs("o")
    assert runs[-1].labels == (["final", "lab", "simulated"], "dry cap")
    assert len({run.id for run in runs}) == 1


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
    def __init__(self, folder, names, job_type=None):
        self.job_type, self._files = job_type, [StoredFile(folder, name) for name in names]

    def files(self):
        return self._files


class StandInApi:
    """Serves the files that the offline client queued for upload, and one run that is not mibci's."""

    def runs(self, path=None, filters=None):
        if path != "lab/mibci":
            raise ValueError(f"Could not find project {path}")
        ours = [*offline_runs("o"), *offline_runs("o", comparisons=True)]
        served = [
            StoredRun(x.folder, x.uploads, x.job_type) for x in ours if not filters or x.group == filters["group"]
        ]
        return [*served, StoredRun(Path(), ["../../output.log"])]


def test_the_stand_in_takes_no_argument_that_the_client_lacks():
    public = wandb.apis.public
    for ours, theirs in [(StandInApi.runs, public.Api.runs), (StoredRun.files, public.Run.files)]:
        assert set(inspect.signature(ours).parameters) <= set(inspect.signature(theirs).parameters)
    assert set(inspect.signature(StoredFile.download).parameters) <= set(
        inspect.signature(public.File.download).parameters
    )


ERP = "data=simulated_erp data.n_controls=2 data.n_patients=2 data.n_trials=3 data.n_chans=3"
PARADIGMS = [
    f"-m {' '.join(TINY)} model=csp_lda protocol=holdout shard=2",
    f"{' '.join(TINY)} data.n_subjects=1 data.name=live model=csp_lda protocol=pseudo_online",
    "data=simulated_ssvep data.subjects=[1] data.n_blocks=2 model=cca protocol=holdout",
    f"{ERP} model=erp_forecaster model.iterations=2 model.windows={{N100:[76,160]}} protocol=leave_pair_out",
    "data=simulated_seed data.n_subjects=2 data.seconds=1 model=feature_bank model.families=[differential_entropy]",
]


def as_its_numbers(figure, name, title, caption):
    """In place of drawing a figure, which takes most of a report's time."""
    arrays = [line.get_xydata() for axes in figure.axes for line in axes.lines]
    arrays += [item.get_array() for axes in figure.axes for item in (*axes.collections, *axes.images)]
    return canvas.Plot(name, title, caption, str([np.asarray(array).tolist() for array in arrays]), False)


def report_files(cli, study, folder):
    outcome = cli("report", study)
    assert outcome.status == 0, outcome.err
    names = json.loads(Path(folder, ".mibci-report.json").read_text())
    texts = {name: Path(folder, name).read_text(encoding="utf-8") for name in names}
    return {name: re.sub(rf"(mibci \w+) {folder}\b", r"\1 OUT", text) for name, text in texts.items()}


def test_a_report_from_wandb_is_the_report_from_the_folder_for_every_paradigm(cli, monkeypatch):
    monkeypatch.setattr(canvas, "to_plot", as_its_numbers)
    for words in PARADIGMS:
        assert cli("run", *words.split(), "workers=1", "out=o").status == 0
    assert cli("audit", "o", "audit.checks=drift", "protocol=holdout").status == 0
    for words in PARADIGMS:
        assert cli("run", *words.split(), "logger=wandb", "logger.signals=true", "out=o").status == 0
    assert "needs a W&B login" in cli("report", "wandb://lab/mibci").err
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    monkeypatch.setattr(wandb, "Api", StandInApi)
    local = report_files(cli, "o", "o")
    assert {f"{name}.csv" for name in ("pseudo_online", "ssvep_windows", "forecaster", "selection_scores")} <= set(
        local
    )
    assert report_files(cli, "wandb://lab/mibci", "outputs/wandb/lab-mibci") == local
    for address in ("wandb://lab", "wandb://lab/other", "wandb://lab/mibci/no_such_group"):
        assert cli("report", address).status == 2

    (run,) = find_runs(Path("o").glob("runs/*forecaster*"))
    whole, shared = copy_of(run, signals=True), copy_of(run)
    assert set(whole) - set(shared) == {"spectra.json"}
    assert (b"truth" in whole["details.json"], b"truth" in shared["details.json"]) == (True, False)
    assert b"cells" in shared["details.json"]
    stored_names = {path.name for path in Path("o").glob("runs/*/*.*") if not path.name.startswith("wandb-")}
    assert stored_names <= set(RUN_FILES)
