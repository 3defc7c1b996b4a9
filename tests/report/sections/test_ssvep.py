from pathlib import Path

import pandas as pd
import pytest
from studies import stored

from mibci.data.ssvep import Roles
from mibci.report.sections.ssvep import rates, swapped_targets

SMALL = ("data=simulated_ssvep", "data.n_sessions=1", "data.n_blocks=5", "data.tmax=2", "workers=1", "out=o")


def test_the_rates_count_each_kind_of_error():
    pairs = [(0, 0)] * 14 + [(1, 0), (1, 3), (1, 2), (1, -1)] + [(2, 2), (2, 2), (2, -1), (2, 0), (2, 3), (3, 3)]
    windows = pd.DataFrame(pairs, columns=["y_true", "y_pred"]).assign(subject="a", seconds=2.5, rejected=0)
    (row,) = rates(windows, Roles(4, (0, 1), (6, 7), 2, 3)).itertuples()
    found = row.accuracy, row.false_activations, row.wrong_targets, row.missed_targets
    assert found == pytest.approx((17 / 24, 2 / 5, 2 / 18, 2 / 18))
    assert (row.itr, row.itr_without_gaze_shift) == pytest.approx((0.66685 * 15, 0.66685 * 24), abs=1e-3)


@pytest.mark.parametrize(
    ("said", "moved"),
    [
        ([0, 2, 1], {1: 2, 2: 1}),
        ([0, 1, 2], {}),
        ([0, 0, 0], {}),
        ([-1, -1, -1], {}),
        ([0, 2, 1, 0, 1, 2, 0, 2, 1], {}),
    ],
    ids=["swapped", "right", "biased", "silent", "unclear"],
)
def test_only_a_clear_swap_of_targets_is_found(said, moved):
    windows = pd.DataFrame({"y_true": [0, 1, 2] * 9, "y_pred": said * (27 // len(said)), "seconds": 2})
    assert swapped_targets(windows, Roles(3, (0, 1, 2), (13, 17, 21))) == moved


def test_swapped_frequencies_are_pointed_out_and_without_a_sweep_only_the_table_is_left(cli):
    settings = ("model.sweep=false", "data.rest=false", "data.eyes_closed=false", "data.amplitude=8")
    cli("run", *SMALL, "model=cca", *settings, "data.events={up:up,right:down,down:right,left:left}")
    cli("report", "o")
    page = Path("o/report.html").read_text()
    assert "N = 4 classes" in page
    assert "cca takes down for right and right for down." in page
    assert list(Path("o").rglob("*window-*.svg")) == []
    assert pd.read_csv("o/ssvep_windows.csv")["false_activations"].isna().all()


def test_the_report_has_the_sweep_and_agrees_with_the_predictions(cli):
    cli("run", "-m", *SMALL, "model=cca,csp_lda", "protocol=cross_subject", "data.subjects=[1,2]")
    assert cli("report", "o").status == 0
    table = pd.read_csv("o/ssvep_windows.csv", dtype={"subject": str})
    assert table.groupby("model")["seconds"].unique().map(list).to_dict() == {"cca": [1, 1.5, 2], "csp_lda": [2]}
    whole, results = (
        t.set_index(["model", "subject"]).sort_index() for t in (table.query("seconds == 2"), stored("o"))
    )
    assert whole["accuracy"].tolist() == pytest.approx(results["accuracy"].tolist(), abs=1e-4)
    figures = {path.stem.split("window-")[-1]: path for path in Path("o").rglob("*window-*.svg")}
    assert set(figures) == {"accuracy", "itr", "errors", "confidence", "alpha"}
    assert all("SIMULATED" in path.read_text() for path in figures.values())
