import html
import re
from dataclasses import replace

import pytest
from report.made_up import results, write_audit, write_run

from mibci.audit.finding import skipped, write_findings
from mibci.errors import InputError
from mibci.plugins import declarations
from mibci.report import page
from mibci.report.text.methods import methods


@pytest.fixture
def sections(monkeypatch):
    """The text of each part of the page, by its id. Figures take most of the time, and have their own tests."""
    monkeypatch.setattr(page, "block_plots", lambda *_: [])

    def read(*studies):
        parts = re.split(r'<section id="([\w-]+)"', page.Page(results(*studies), studies).html().partition("<body>")[2])
        texts = [" ".join(html.unescape(re.sub("<[^>]+>", "", part)).split()) for part in parts[::2]]
        return dict(zip(["header", *parts[1::2]], texts, strict=True))

    return read


def test_findings_of_runs_and_study_are_shown_once_and_flagged_at_the_top(tmp_path, sections):
    leak = {
        "check": "duplicates",
        "severity": "error",
        "message": "A is B.",
        "remedy": "Drop B.",
        "recordings": ["b.edf"],
    }
    fine = {"check": "balance", "severity": "ok", "message": "Even."}
    for model in ("lda", "svm"):
        write_audit(write_run(tmp_path, model, [14, 15]), leak, fine)
    write_audit(
        tmp_path, leak | {"dataset": "lab"}, {"check": "eye_movement", "severity": "warning", "message": "Gaze."}
    )
    text = sections(tmp_path)
    assert "Audit: duplicates · Audit: eye_movement" in text["header"]
    assert "audit warns about duplicate recordings and eye movements" in text["answer"]
    assert text["cautions"].count("A is B. Drop B. Recordings: b.edf") == text["cautions"].count("A is B.") == 1
    assert text["audit"].count("Even.") == 1
    not_run = re.search(r"Not run on lab, within_subject: (.*?)\.", text["audit"])[1]
    assert set(re.split(", | and ", not_run)) == set(declarations("check")) - {"duplicates", "balance", "eye_movement"}


def test_a_check_that_did_not_apply_is_not_shown_as_passed(tmp_path, sections):
    write_run(tmp_path, "lda", [14, 15])
    write_findings(tmp_path, [replace(skipped("no frontal channel"), check="eye_movement")])
    assert "Skipped eye_movement Not checked: no frontal channel." in sections(tmp_path)["audit"]


def test_a_finding_bears_only_on_its_own_protocol(tmp_path, sections):
    write_run(tmp_path, "lda", [14, 15])
    leaky = write_run(tmp_path, "lda", [19, 20], config={"protocol": {"shuffle": True}})
    write_audit(leaky, {"check": "overlap", "severity": "error", "message": "Shared samples."})
    write_audit(tmp_path, {"check": "drift", "severity": "warning", "message": "Drift.", "protocol": "holdout"})
    in_order, shuffled = sections(tmp_path)["answer"].split("(shuffle=true)")
    assert "audit warns" not in in_order
    assert "audit warns about overlap" in shuffled


def test_permuting_labels_for_one_model_does_not_clear_another(tmp_path, sections):
    for model in ("lda", "net"):
        write_run(tmp_path, model, [14, 15])
    passed = {"severity": "ok", "message": "Fine.", "model": "lda"}
    write_audit(tmp_path, *({"check": check, **passed} for check in declarations("check")))
    assert "Not run on lab, within_subject, for net: shuffled_labels." in sections(tmp_path)["audit"]


def test_one_studys_audit_says_nothing_of_another(tmp_path, sections):
    for name in ("one", "two"):
        write_run(tmp_path / name, "lda", [14, 15], dataset=name)
    write_audit(tmp_path / "one", {"check": "duplicates", "severity": "error", "message": "A is B."})
    text = sections(tmp_path / "one", tmp_path / "two")
    assert text["answer"].count("audit warns") == 1
    assert "Not run on one, within_subject: overlap" in text["audit"]
    assert "Not run on two, within_subject: duplicates, overlap" in text["audit"]


@pytest.mark.parametrize("content", ["{", "[]", '{"findings": [{"check": "drift"}]}', '{"findings": 3}'])
def test_a_damaged_audit_is_not_taken_for_a_clean_one(tmp_path, sections, content):
    write_run(tmp_path, "lda", [14, 15])
    (tmp_path / "audit.json").write_text(content)
    with pytest.raises(InputError, match=r"audit\.json is damaged"):
        sections(tmp_path)


def test_only_simulated_data_is_called_simulated(tmp_path, sections):
    write_run(tmp_path, "lda", [14, 15])
    assert "imulated" not in " ".join(sections(tmp_path).values()).replace(str(tmp_path), "")
    write_run(tmp_path, "lda", [14, 15], dataset="toy", simulated=True)
    assert "Simulated data. The results on toy come from generated signals" in sections(tmp_path)["header"]


def test_notes_of_the_runs_are_shown_once(tmp_path, sections):
    for model in ("lda", "svm"):
        write_run(tmp_path, model, [14, 15], notes=["3 trials ran past the end."])
    assert sections(tmp_path)["cautions"].count("3 trials ran past the end.") == 1


def test_the_spread_of_seeds_is_in_the_table(tmp_path, sections):
    for seed in range(3):
        write_run(tmp_path, "net", [12 + seed, 14 + seed], seed=seed)
    assert "0.050 3 seeds" in sections(tmp_path)["section-1"]
    assert "mibci run -m seed=0,1,2" in sections(tmp_path)["methods"]


def test_what_tuning_chose_is_counted(tmp_path, sections):
    write_run(tmp_path, "svm", [14, 15], failed=[0], extras={"tuned": {"kernel": "rbf"}})
    assert "svm kernel rbf (3 folds)" in sections(tmp_path)["section-1"]


def test_a_setting_whose_search_was_turned_off_is_not_called_tuned(tmp_path):
    write_run(tmp_path, "svm", [14, 15], tune={"search": {"C": {"low": 1}, "gamma": None, "k": {"low": 1}}})
    assert "Its C and k were tuned" in " ".join(methods(results(tmp_path)))


def test_the_combined_effect_has_its_own_table(tmp_path, sections):
    for dataset, score in (("one", 16), ("two", 14)):
        write_run(tmp_path, "new", [score] * 3, dataset=dataset)
        write_run(tmp_path, "old", [12] * 3, dataset=dataset)
    assert "new old one 0.200, two 0.100 6 0.150" in sections(tmp_path)["section-3"]


def test_methods_follow_the_settings(tmp_path):
    config = {"model": {"n_filters": 4}, "protocol": {"n_folds": 5}, "preprocess": {"band": [4, None]}}
    write_run(tmp_path, "svm", [14, 15, 16], config=config)
    text = " ".join(methods(results(tmp_path)))
    for expected in (
        "data set lab (task left_right): 3 subjects, the classes left and right, and 60 trials, each from 0.5 to 3.5 s",
        "5 stratified folds, in recording order",
        "common spatial patterns (4 filters) followed by a support vector machine (C = 1) (Ramoser et al., 2000).",
        "3 channels (C3, Cz and C4) at 160 Hz, filtered to above 4 Hz",
        "mibci 0.1.0 and numpy 2.0.1",
    ):
        assert expected in text
    assert "permutation" not in text


@pytest.mark.parametrize(("right", "warned"), [([12, 12], True), ([19, 19], False)])
def test_a_weak_confound_is_a_warning_beside_a_score_that_is_no_better(tmp_path, sections, right, warned):
    values = {"significant": True, "balanced_accuracy": 0.58, "chance": 0.5}
    weak = {"check": "length", "severity": "ok", "message": "Lengths differ.", "values": values}
    write_audit(write_run(tmp_path, "csp", right), weak)
    assert ("comparable to the model's own score" in sections(tmp_path)["cautions"]) == warned
