import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support
from studies import run_folders

from mibci.cli.main import main
from mibci.data.datasets.seed import CHANNELS
from mibci.data.datasets.simulated_seed import PLANTED
from mibci.report.figures.signals import scalp_position
from mibci.report.sections.selection import confusion_scores


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("selection")
    data = ["data=simulated_seed", "data.n_subjects=3", "data.seconds=1", "data.effect=0.6", "workers=1", f"out={out}"]
    run = ["run", "-m", *data, "model=feature_bank", "model.families=[rational_asymmetry,differential_entropy]"]
    assert main([*run, "model/selector=cohen_f2,none", "model/classifier=qda,svm"]) == 0
    assert main([*run, "model/selector=cohen_f2", "model.only_band=delta,gamma"]) == 0
    assert main(["report", str(out)]) == 0
    return out


def test_scores_are_scikit_learns_also_for_a_class_that_is_never_predicted():
    true, said = [0, 0, 0, 1, 1, 2, 2, 2, 2], [0, 1, 0, 1, 0, 0, 1, 1, 0]
    macro = precision_recall_fscore_support(true, said, average="macro", zero_division=0)[:3]
    assert list(confusion_scores(confusion_matrix(true, said)).values()) == pytest.approx([3 / 9, 6 / 9, *macro])


def test_each_combination_and_band_has_its_own_score(study):
    scores = pd.read_csv(study / "selection_scores.csv").fillna({"only_band": "all"})
    summary = pd.read_csv(study / "summary.csv").set_index("model")["accuracy"]
    np.testing.assert_allclose(scores["accuracy"], summary[scores["model"]], atol=1e-4)
    cells = scores.set_index(["selector", "classifier", "only_band"])
    assert cells["n_features"].to_dict() == {
        ("Cohen's f²", "Diagonal QDA", "all"): 30,
        ("Cohen's f²", "SVM", "all"): 30,
        ("No selection", "Diagonal QDA", "all"): 610,
        ("No selection", "SVM", "all"): 610,
        ("Cohen's f²", "SVM", "delta"): 6,
        ("Cohen's f²", "SVM", "gamma"): 6,
    }
    assert cells["accuracy"]["Cohen's f²", "SVM", "delta"] < 0.55 < cells["accuracy"]["Cohen's f²", "SVM", "gamma"]


def test_frequencies_are_the_stored_selections_over_the_candidates_and_show_what_was_planted(study):
    folds = (json.loads((folder / "details.json").read_text()).values() for folder in run_folders(study))
    kept = next(names for own in folds if len((names := [f["selection"].get("kept", []) for f in own])[0]) == 30)
    counts = Counter(name for names in kept for name in names)
    features = pd.read_csv(study / "selected_features.csv").set_index("feature")["frequency"]
    assert features.to_dict() == pytest.approx({name: count / 3 for name, count in counts.items()}, abs=1e-4)
    groups = pd.read_csv(study / "selection_frequency.csv").set_index(["by", "group"])["frequency"]
    ratios = sum(count for name, count in counts.items() if name.startswith("rational"))
    assert groups["family", "rational_asymmetry"] == pytest.approx(ratios / 3 / 300, abs=1e-4)
    assert groups["band", "delta"] == 0
    assert set(groups["electrode"].nlargest(5).index) < {
        name for one in PLANTED for name in (*one.rising, *one.falling)
    }


def test_every_figure_is_drawn_and_says_that_the_data_is_simulated(study):
    figures = {path.stem.rpartition("-")[2]: path.read_text() for path in study.glob("figures/*-selection-*.svg")}
    assert set(figures) == {"scores", "by_family", "by_band", "by_electrode", "band_scores"}
    assert all("SIMULATED" in svg for svg in figures.values())
    assert "the feature families rational_asymmetry and differential_entropy" in (study / "report.html").read_text()


def test_all_of_seeds_electrodes_have_a_place_and_the_cerebellar_ones_lie_behind():
    assert len({tuple(scalp_position(name)) for name in CHANNELS}) == 62
    assert scalp_position("CB1")[0] < 0 < scalp_position("CB2")[0]
    assert scalp_position("CB1")[1] < scalp_position("O1")[1]
