import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from recordings import write, write_csv
from report.made_up import AWKWARD
from scipy import stats

from mibci.storage.tables import csv_lines

SMALL = (
    "data=simulated_erp",
    "data.n_controls=8",
    "data.n_patients=8",
    "data.n_trials=6",
    "data.n_chans=2",
    "out=study",
)


@pytest.fixture
def no_figures(monkeypatch):
    for name in ("grids", "group_means", "marked_peaks"):
        monkeypatch.setattr(f"mibci.report.figures.groups.{name}", lambda *_: [])


def test_the_planted_component_is_found_without_torch(tmp_path):
    code = "import sys; from mibci.cli.main import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "stats", *SMALL, "data.effect=0.7"], cwd=tmp_path, check=True)
    tests, values = (pd.read_csv(tmp_path / f"study/{name}.csv") for name in ("stats", "stats_features"))
    assert (len(tests), len(values)) == (2 * 7, 16 * 2 * 7)
    best = tests.loc[tests["p"].idxmin()]
    assert (best.component, best.significant_holm, best.group_a, best.difference > 0) == ("P300", True, "control", True)
    own = values[(values["channel"] == best.channel) & (values["component"] == "P300")]
    groups = [own["value"][own["group"] == name] for name in ("control", "patient")]
    assert best.p == pytest.approx(stats.ttest_ind(*groups, equal_var=best.test == "pooled").pvalue)
    page = (tmp_path / "study/stats.html").read_text()
    assert "This is a research result, not a diagnosis." in page
    assert "<b>Simulated data.</b>" in page
    names = sorted(path.stem.removeprefix("stats-simulated_erp-") for path in tmp_path.glob("study/figures/*.svg"))
    assert names == ["amplitude-grids", "group-means", "peaks-pz"]


@pytest.mark.usefixtures("no_figures")
def test_a_runs_overrides_give_one_comparison_for_each_set_of_features(cli, tmp_path):
    sweep = ("model=ts_lr,csp_lda", "protocol=leave_pair_out,pooled", "model.condition=High,Low", "data.effect=0")
    outcome = cli("stats", "-m", *SMALL, *sweep, "model.measure=[amplitude,latency]")
    assert "those of model=erp_voter" in outcome.err
    assert outcome.out.count("No feature is shown to differ") == 2
    sizes = pd.read_csv(tmp_path / "study/stats.csv").groupby(["variant", "measure"]).size()
    assert sizes.to_dict() == {
        (f"model.condition={c}", m): 14 for c in ("High", "Low") for m in ("amplitude", "latency")
    }


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (("data=simulated", "data.n_subjects=2", "data.n_sessions=1"), "are not subject-level"),
        ((*SMALL, "data.n_patients=1"), "two subjects of each group"),
        ((*SMALL, "--channel", "Pzz"), "Did you mean Pz?"),
        ((*SMALL, "model.alpha=5"), "model.alpha"),
        ((*SMALL, "model.windows.P600=[500,2000]"), "outside the trials"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(cli, tmp_path, mistake, message):
    outcome = cli("stats", *mistake)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not list(tmp_path.glob("**/stats*"))


def test_own_files_with_three_groups_awkward_names_and_a_dead_channel(cli, tmp_path):
    groups = [AWKWARD, "control", "other"] * 3
    for subject in range(len(groups)):
        path = write_csv(tmp_path / f"lab/sub-{subject}_task-tone_eeg.csv", 1200, seed=subject)
        if subject == 0:
            pd.read_csv(path).assign(Cz=0.0).to_csv(path, index=False)
    write(tmp_path / "lab/groups.csv", csv_lines([["subject", "group"], *enumerate(groups)]).replace("'=", "="))
    study = (
        "data=files",
        "data.root=lab",
        "data.labels=groups.csv",
        "data.events={1:tone}",
        "data.tmin=0",
        "data.tmax=1",
    )
    assert "data.groups" in cli("stats", *study, "out=study").err
    outcome = cli("stats", *study, f"data.groups=[control,'{AWKWARD}']", "out=study")
    assert outcome.status == 0, outcome.err
    page, tests = (tmp_path / "study/stats.html").read_text(), pd.read_csv(tmp_path / "study/stats.csv")
    assert "<b onload" not in page
    assert "Left out by data.groups: other, of subject 2, 5, 8." in page
    assert set(tests["group_b"]) == {f"'{AWKWARD}"}
    assert tests["n_b"].tolist() == np.repeat([3, 2, 3], 7).tolist()
