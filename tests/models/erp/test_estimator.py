"""The promises of test_contract.py, for models whose sample is a whole subject."""

import json

import numpy as np
import pytest
import torch
from erp_studies import CHANNELS, simulated_subjects, study_of
from scipy.stats import binomtest, ttest_1samp
from studies import job, run_folders, stored

from mibci.bundle import load_bundle
from mibci.bundle.prediction import predict
from mibci.data.datamodule import TrialDataModule
from mibci.data.fold import HIDDEN, Fold
from mibci.data.recording import join_trials
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.experiment.freezing import freeze
from mibci.features.erp import ErpFeatures
from mibci.models.decisions import ABSTAINED
from mibci.models.deep.trainer import make_trainer, running_lightning
from mibci.models.erp import forecaster

QUICK = ("model.windows={P200:[140,250],P300:[240,500]}", "model.iterations=5", "model.alpha=0.2", "model.soft=true")
SMALL = ("data=simulated_erp", "data.n_trials=4", "data.n_chans=3", "protocol=leave_pair_out", "workers=1")
every_model = pytest.mark.parametrize("model", ["erp_voter", "erp_lda", "erp_forecaster"])


def fold_without(*subjects):
    tested = np.isin(np.arange(96) // 8, subjects)
    return Fold(f"without {subjects}", 0, np.flatnonzero(~tested), np.arange(0), np.flatnonzero(tested), "subject")


FOLD = fold_without(4, 5, 11)


@pytest.fixture(scope="module")
def subjects():
    return simulated_subjects()


def fitter(model, x, tones, groups, *overrides):
    return Fitter(job("data=simulated_erp", f"model={model}", *QUICK, *overrides), study_of(x, tones, groups))


def answers(used):
    """The test subjects' probabilities, and all else that the fold says of each."""
    forecaster._remembered.clear()
    decoder, data = used.fit(FOLD)
    assert set(data.table["label"][FOLD.test]) == {HIDDEN}
    details = decoder.details(data)
    votes = details.get("cells", details).get("votes", {})
    return [
        (row, votes.get(name))
        for row, name in zip(decoder.predict_proba(data)[::8].tolist(), ("5", "6", "12"), strict=True)
    ]


@every_model
def test_changing_test_labels_changes_no_prediction(model, subjects):
    x, tones, groups = subjects
    flipped = [*groups[:4], "patient", "patient", *groups[6:11], "control"]
    assert answers(fitter(model, x, tones, flipped)) == answers(fitter(model, *subjects))


@every_model
def test_changing_one_test_subject_changes_no_other_prediction(model, subjects):
    x = subjects[0].copy()
    x[[0, 4], :, 2] = 0  # Missing values, whose filling must not follow the other test subjects.
    changed = x.copy()
    changed[5] = 3 * x[1]
    before, after = (answers(fitter(model, one, *subjects[1:])) for one in (x, changed))
    assert [a == b for a, b in zip(before, after, strict=True)] == [True, False, True]


@every_model
def test_a_fold_does_not_depend_on_the_folds_before_it(model, subjects):
    used = fitter(model, *subjects)
    used.predict(fold_without(4, 5, 6))
    later = used.predict(FOLD)
    assert later[::8].tolist() == [row for row, _ in answers(fitter(model, *subjects))]
    np.testing.assert_array_equal(later, np.repeat(later[::8], 8, axis=0))


@every_model
def test_lightnings_trainer_fits_tests_and_predicts_the_same(model, subjects):
    ours = fitter(model, *subjects)
    expected = ours.predict(FOLD)
    fresh, data = ours.job.make_decoder(), TrialDataModule(ours.dataset, FOLD, ours.job.recipe)
    with running_lightning():
        trainer = make_trainer({"max_epochs": 2})
        trainer.fit(fresh, datamodule=data)
        np.testing.assert_array_equal(torch.cat(trainer.predict(fresh, datamodule=data)), expected)
        (scores,) = trainer.test(fresh, datamodule=data, verbose=False)
    assert scores["test_accuracy"] == pytest.approx(np.mean(expected.argmax(axis=1) == ours.dataset.labels[FOLD.test]))


@every_model
@pytest.mark.parametrize("flat", [np.s_[:, :, 1], np.s_[:6, :, 1], np.s_[:, 3], np.s_[[0, 11]], np.s_[:0]])
def test_flat_channels_trials_and_subjects_give_probabilities(model, subjects, flat):
    x = subjects[0].copy()
    x[flat] = 0
    reference = [] if x[flat].size else ["preprocess.reference=average"]
    record = fitter(model, x, *subjects[1:], *reference).record(FOLD, "")
    assert record.reason == ""
    np.testing.assert_allclose(np.sum(record.probabilities, axis=1), np.ones(24))
    json.dumps([record.details, record.history], allow_nan=False)


@every_model
def test_a_subject_without_any_value_gets_no_answer(model, subjects):
    x = subjects[0].copy()
    x[11] = 0
    said = fitter(model, x, *subjects[1:]).record(FOLD, "").y_pred
    assert set(said[16:]) == {ABSTAINED} != set(said[:16])


def test_only_the_forecaster_takes_three_groups(subjects):
    study = *subjects[:2], ["a", "b", "c"] * 4
    assert fitter("erp_forecaster", *study).predict(FOLD).shape == (24, 3)
    for model in ("erp_voter", "erp_lda"):
        with pytest.raises(InputError, match=r"(?s)compares two groups, but the data has 3.*data.groups"):
            fitter(model, *study).check()


@every_model
def test_the_shipped_settings_are_the_defaults_of_the_features(model):
    decoder = job("data=simulated_erp", f"model={model}").make_decoder()
    assert vars(decoder.summary).items() <= vars(ErpFeatures()).items()
    windows = getattr(decoder.steps["classifier"], "windows", None) or decoder.summary.windows
    assert ErpFeatures(windows=windows) == ErpFeatures()


@every_model
def test_a_bundle_gives_a_new_subject_the_answer_of_the_fold(model, subjects, cli):
    settings = (f"model={model}", *QUICK, "model.condition=Mean")
    source = ("data.n_controls=6", "data.n_patients=6", "data.subjects=[1,2,3,4,7,8,9,10,11]")
    assert cli("export", *SMALL, *source, *settings, "bundle=erp.mibci").status == 0
    x, tones, _ = subjects
    bundle, used = load_bundle("erp.mibci"), fitter(model, *subjects, "model.condition=Mean")
    found = predict(bundle, join_trials(x[11], tones[11], 500.0, 0.0, channels=CHANNELS))
    np.testing.assert_allclose(found.probabilities, used.predict(FOLD)[-8:], atol=1e-6)
    assert freeze(*used.fit(FOLD), used.dataset).pooled
    with pytest.raises(InputError, match="no trial of the condition Low"):
        predict(bundle, join_trials(x[11], ["High"] * 8, 500.0, 0.0, channels=CHANNELS))


def test_three_and_three_subjects_give_nine_folds_that_resume_and_abstain(cli):
    command = ("run", *SMALL, "data.n_controls=3", "data.n_patients=3", "model=erp_voter", "model.alpha=0", "out=o")
    assert cli(*command).status == 0
    results, predictions, (folder,) = stored("o"), stored("o", "predictions"), run_folders("o")
    assert (results["fold"].nunique(), set(results["subject"].value_counts())) == (9, {3})
    assert (len(predictions), predictions["y_pred"].isna().all(), set(results["accuracy"])) == (144, True, {0})
    before = [(folder / name).read_bytes() for name in ("predictions.csv", "details.json")]
    sorted((folder / "folds").iterdir())[4].unlink()
    assert cli(*command).status == 0
    assert [(folder / name).read_bytes() for name in ("predictions.csv", "details.json")] == before


@pytest.mark.parametrize("model", ["erp_voter", "erp_lda"])
def test_a_planted_difference_is_found(model, cli):
    assert (
        cli("run", "data=simulated_erp", f"model={model}", "protocol=cross_subject", "workers=1", "out=o").status == 0
    )
    assert binomtest(int(stored("o")["accuracy"].sum()), 30, alternative="greater").pvalue < 0.001


def test_200_studies_without_a_difference_average_chance():
    """To be quick, each draws 12 of the same 60 subjects and tests one pair. scripts/erp_null_studies.py does all."""
    x, tones, _ = simulated_subjects(30, effect=0)
    used, rng, scores = fitter("erp_voter", x, tones, ["control", "patient"] * 30), np.random.default_rng(0), []
    used = used.variant({"windows": dict(ErpFeatures().windows), "alpha": 0.05})
    for _ in range(200):
        drawn = rng.permutation(60)
        used.dataset.labels = np.repeat(drawn % 2, 8)
        test, train = (np.flatnonzero(np.isin(np.repeat(drawn, 8), part)) for part in (range(2), range(2, 12)))
        probabilities = used.predict(Fold("pair", 0, train, train[:0], test))
        scores.append(np.mean(np.sign(probabilities[np.arange(16), used.dataset.labels[test]] - 0.5)))
    assert ttest_1samp(scores, 0).pvalue > 0.01


def test_the_voter_on_the_uci_set(real_data, cli):
    source = ("data=uci_alcoholism", f"data.root={real_data / 'uci_alcoholism'}")
    done = cli("run", *source, "model=erp_voter", "protocol=leave_pair_out", "workers=1", "out=o")
    assert done.status == 0
    assert "100/100   0.650" in done.out
