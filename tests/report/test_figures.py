import matplotlib as mpl
import numpy as np
import pytest
from report.made_up import results, trials, write_run

from mibci.report import write_report
from mibci.report.figures import canvas, predictions, scores, signals

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def drawn(monkeypatch):
    """Calls a figure's function on a study, and gives the matplotlib figure and its caption."""
    monkeypatch.setattr(canvas, "finish", lambda figure, block, name, title, caption, *_: (figure, caption))

    def draw(function, study, whole=False):
        found = results(study)
        with canvas.house_style():
            (plot,) = function(found.blocks if whole else found.blocks[0], canvas.Looks(found.entries))
        return plot

    return draw


def test_scalp_maps_have_the_nose_up_and_the_left_on_the_left():
    c3, cz, fpz, t3, t7 = map(signals.scalp_position, ("C3", "Cz", "Fpz", "T3", "T7"))
    assert cz == pytest.approx([0, 0], abs=0.15)
    assert c3 == pytest.approx([-0.4, 0], abs=0.15)
    assert fpz[1] > 0.7
    assert (t3 == t7).all()
    assert signals.scalp_position("E17") is None


def test_a_pattern_is_drawn_where_its_channel_lies(tmp_path, drawn):
    channels = [row + column for row in ("F", "FC", "C", "CP") for column in ["5", "3", "z", "4", "6"]]
    write_run(tmp_path, "lda", [14], channels=channels, extras={"maps": {"p": [-1.0 * (c == "FC3") for c in channels]}})
    (surface,) = drawn(signals.scalp_maps, tmp_path)[0].axes[0].collections
    assert surface.get_paths()[-1].vertices.mean(axis=0) == pytest.approx(signals.scalp_position("FC3"), abs=0.05)


def test_confusion_rows_are_true_classes_with_a_column_for_abstentions(tmp_path, drawn):
    write_run(tmp_path, "lda", [([0, 1] * 4, [0, 1, 0, 1, 0, 0, 1, -1])])
    axes = drawn(predictions.confusions, tmp_path)[0].axes[0]
    assert [text.get_text() for text in axes.texts] == ["75%", "25%", "0%", "25%", "50%", "25%"]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["left", "right", "no answer"]


def test_an_svm_is_marked_as_not_calibrated(tmp_path, drawn):
    for model in ("lda", "svm"):
        write_run(tmp_path, model, [14, 15])
    assert "For svm these are a softmax" in drawn(predictions.calibration, tmp_path)[1]


def test_within_against_across_pairs_each_subject_with_themselves(tmp_path, drawn):
    write_run(tmp_path, "lda", {"1": 18, "2": 14, "3": 20})
    write_run(tmp_path, "lda", {"2": 10, "1": 12}, protocol="cross_subject")
    axes = drawn(scores.protocols, tmp_path, whole=True)[0].axes[0]
    assert axes.get_xlabel() == "Accuracy, within_subject"
    assert axes.lines[0].get_xydata().tolist() == [[0.9, 0.6], [0.7, 0.5]]


def test_models_differ_by_marker_as_well_as_colour(tmp_path):
    for model in "abcdefgh":
        write_run(tmp_path, model, [14])
    entries = results(tmp_path).entries
    assert len({canvas.Looks(entries)(entry)["marker"] for entry in entries}) == 8


def test_a_large_study_is_drawn_whatever_the_users_matplotlib_settings(tmp_path):
    rng = np.random.default_rng(0)
    for n in range(12):
        subjects = [trials(right, 12, 3) for right in rng.integers(4, 13, 101)]
        config = {"model": {"n_filters": n}, "protocol": {"n_folds": 1}}
        write_run(tmp_path, "lda", subjects, classes=["left", "right", "feet"], config=config)
    with mpl.rc_context({"text.usetex": True}):
        page = write_report([tmp_path]).read_text(encoding="utf-8")
        assert mpl.rcParams["text.usetex"]
    assert "Only the leader&#39;s pairs are drawn" in page
    assert len((tmp_path / "comparisons.csv").read_text().splitlines()) == 1 + 66
