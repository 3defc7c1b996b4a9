"""``model=feature_bank`` keeps the promises of test_contract.py, with every selector and classifier, and its own."""

from functools import cache

import numpy as np
import pytest
import torch
from scipy.stats import binomtest
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from studies import job

from mibci.bundle import Bundle, load_bundle, save_bundle
from mibci.data.cache import Cache
from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays, Simulated
from mibci.data.datasets.simulated_seed import PLANTED, SimulatedSeed
from mibci.data.epoching import Epoching
from mibci.data.fold import HIDDEN, Fold
from mibci.errors import InputError
from mibci.experiment.config import SHIPPED
from mibci.experiment.fitting import Fitter
from mibci.experiment.freezing import freeze
from mibci.features.selectors import MRMR, CohenF2, InfFS, ReliefF
from mibci.models.deep.trainer import make_trainer, running_lightning
from mibci.protocols import CrossSubject

SHORT = "model.classifier.rbm_epochs=2 model.classifier.autoencoder_epochs=2 model.classifier.supervised_epochs=30"
# Between them they have every selector and every classifier.
MODELS = {
    "relieff svm": "",
    "cohen_f2 qda": "",
    "mrmr_mid knn": "",
    "mrmr random_forest": "model.n_estimators=15",
    "inf_fs dbn": f"model.n_units=20 model.classifier.supervised_lr=0.01 {SHORT}",
}
FOLD = Fold("fixed", 0, np.arange(0, 28), np.arange(28, 36), np.arange(36, 48))
CHANNELS = ("F3", "F4", "P3", "P4")
X, Y = 10 * np.random.default_rng(0).standard_normal((48, 4, 256)), np.arange(48) % 2

every_model = pytest.mark.parametrize("model", MODELS)
composed = cache(job)  # Composing a config takes longer than these fits.


def fitter(model, *overrides, x=X, y=Y, dataset=None, folder=None):
    selector, classifier = model.split()
    parts = (f"model/selector={selector}", f"model/classifier={classifier}", *MODELS.get(model, "").split())
    dataset = dataset or Dataset(Arrays(X=x, y=y, sfreq=128, channels=CHANNELS), Cache(folder), quiet=True)
    return Fitter(composed("model=feature_bank", *parts, *overrides), dataset)


@pytest.fixture
def fits(monkeypatch):
    """The class and the number of trials of each time that a selector computes its scores."""
    calls = []
    for kind in (ReliefF, CohenF2, MRMR, InfFS):

        def counted(self, x, *rest, score=kind._score):
            calls.append((type(self).__name__, len(x)))
            return score(self, x, *rest)

        monkeypatch.setattr(kind, "_score", counted)
    return calls


@every_model
def test_no_test_label_other_test_trial_or_earlier_fold_changes_a_prediction(model, tmp_path):
    """Each gets a cache of its own, so that equal predictions do not come from a remembered selection."""
    plain = fitter(model)
    decoder, data = plain.fit(FOLD)
    before = decoder.predict_proba(data)
    assert set(data.table["label"][FOLD.test]) == {HIDDEN}
    x, y = X.copy(), np.where(np.arange(48) < 36, Y, 1 - Y)
    x[FOLD.test[3]] = 50 * X[0, ::-1] + 1000
    other = Fitter(plain.job, Dataset(Arrays(X=x, y=y, sfreq=128, channels=CHANNELS), Cache(tmp_path), quiet=True))
    other.predict(Fold("other", 1, np.arange(20, 48), np.arange(12, 20), np.arange(12)))
    torch.rand(3)
    np.testing.assert_array_equal(np.delete(other.predict(FOLD), 3, axis=0), np.delete(before, 3, axis=0))


@every_model
def test_lightnings_trainer_and_a_bundle_predict_the_same(model, tmp_path):
    ours = fitter(model)
    decoder, data = ours.fit(FOLD)
    expected, frozen = decoder.predict_proba(data), freeze(decoder, data, ours.dataset)
    save_bundle(Bundle(model=frozen, cutting=Epoching(), eeg=CHANNELS, sfreq=128, provenance={}), tmp_path / "a.mibci")
    loaded = load_bundle(tmp_path / "a.mibci").model
    cut = ours.dataset.pieces[0].cut
    np.testing.assert_allclose(loaded.probabilities(lambda recipe: cut(recipe)[FOLD.test]), expected, atol=1e-9)
    fresh, data = ours.job.make_decoder(), TrialDataModule(ours.dataset, FOLD, ours.job.recipe, seed=data.seed)
    with running_lightning():
        trainer = make_trainer({"max_epochs": 1})
        trainer.fit(fresh, datamodule=data)
        np.testing.assert_allclose(torch.cat(trainer.predict(fresh, datamodule=data)), expected, atol=1e-9)


@every_model
def test_a_flat_channel_flat_trials_and_four_classes_give_probabilities(model):
    x = X.copy()
    x[:, 2] = x[[5, 40]] = 0
    probabilities = fitter(model, x=x, y=np.arange(48) % 4).predict(FOLD)
    assert probabilities.shape == (12, 4)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


@every_model
@pytest.mark.parametrize("effect", [0, 0.9])
def test_it_learns_motor_imagery_and_scores_at_chance_on_noise(model, effect):
    source = Simulated(n_subjects=1, n_sessions=1, n_runs=4, n_trials=100, n_chans=4, tmax=2.5, effect=effect)
    dataset, fold = Dataset(source), Fold("fixed", 0, np.arange(160), np.arange(160, 200), np.arange(200, 400))
    ours = fitter(model, "model.families=[statistics,stft,dwt_db4,rational_asymmetry]", dataset=dataset)
    correct = int(np.sum(ours.predict(fold).argmax(axis=1) == dataset.labels[fold.test]))
    assert correct > 150 if effect else binomtest(correct, 200).pvalue > 0.01


def test_planted_bands_and_electrodes_are_the_ones_selected():
    dataset = Dataset(SimulatedSeed(n_subjects=4, seconds=2), quiet=True)
    fold = CrossSubject().folds(dataset.table, dataset.classes)[0]
    ours = fitter("relieff svm", "model.n_features=100", "preprocess.band=null", dataset=dataset)
    decoder, data = ours.fit(fold)
    selection = decoder.details(data)["selection"]
    planted = {name for effect in PLANTED for name in (*effect.rising, *effect.falling)}
    assert selection["n_offered"] == 16460
    assert sum(bool(planted & {*name.rpartition(":")[2].split("-")}) for name in selection["kept"]) >= 97
    assert selection["band"]["delta"][0] + selection["band"]["theta"][0] < 0.1 * selection["n_kept"]
    assert np.mean(decoder.predict_proba(data).argmax(axis=1) == dataset.labels[fold.test]) > 0.7


@pytest.mark.parametrize("selector", [(), ("model.selector={_target_:sklearn.feature_selection.SelectKBest,k:30}",)])
def test_it_is_scikit_learns_pipeline_on_the_banks_features(selector):
    ours = fitter("cohen_f2 svm", "model.n_features=30", *selector)
    decoder, data = ours.fit(FOLD)
    x = data.values(*decoder.views(data.recipe))[:]
    peer = make_pipeline(StandardScaler(), SelectKBest(k=30), SVC(C=2**10, gamma=2**-11)).fit(x[:36], Y[:36])
    np.testing.assert_allclose(
        np.diff(np.log(decoder.predict_proba(data)))[:, 0], peer.decision_function(x[36:]), atol=1e-6
    )


def test_uneven_classes_can_be_weighed_alike():
    for setting, priors in (((), [0.75, 0.25]), (("model.class_weight=balanced",), [0.5, 0.5])):
        decoder, _ = fitter("cohen_f2 qda", *setting, y=np.arange(48) % 4 // 3).fit(FOLD)
        assert decoder.fitted["classifier"].class_prior_.tolist() == priors


def test_only_band_offers_just_that_bands_features():
    decoder, data = fitter("cohen_f2 qda", "model.only_band=alpha", "model.n_features=20").fit(FOLD)
    assert {name.split(":")[2] for name in decoder.details(data)["selection"]["kept"]} == {"alpha"}
    everything = decoder.bank.columns(CHANNELS, 128, 256)
    assert set(everything["band"][decoder.fitted["columns"].get_support()]) == {"alpha"}


def test_a_sweep_fits_each_selector_once_in_each_fold(cli, fits, tmp_path):
    data = ("data=simulated_seed", "data.n_subjects=2", "data.n_clips=9", "data.seconds=1", "model.families=hjorth")
    more = ("model/classifier=qda,svm", f"cache={tmp_path}/cache", "workers=1")
    outcome = cli("run", "-m", "experiment=emotion", *data, *more)
    assert outcome.status == 0
    assert "Extracting features of simulated_seed: 18/18" in outcome.err
    # Inf-FS takes ReliefF's scores, and mRMR has two schemes.
    assert sorted(name for name, _ in fits) == sorted(["ReliefF", "CohenF2", "MRMR", "MRMR", "InfFS"] * 2)


def test_tuning_a_classifier_selects_once_in_each_inner_fold_from_its_own_trials(fits, tmp_path):
    tuned = ("tune=optuna", "tune.n_trials=5", "model.search.k=null")
    record = fitter("relieff svm", *tuned, folder=tmp_path).record(FOLD, "")
    assert set(record.tuned) == {"n_features", "C", "gamma"}
    assert fits == [("ReliefF", 24)] * 3 + [("ReliefF", 36)]


def test_the_tuned_experiment_searches_the_grids_on_five_inner_folds():
    tuned = job("experiment=emotion_tuned", "model/selector=relieff", "model/classifier=svm")
    spaces = tuned.config["model"]["search"]
    assert (tuned.dataset, tuned.protocol, tuned.config["tune"]["n_folds"]) == ("seed", "cross_subject", 5)
    assert set(spaces) == {"n_features", "k", "C", "gamma"}
    assert spaces["C"]["choices"] == [2**power for power in range(1, 11)]
    assert spaces["gamma"]["choices"] == [2**power for power in range(-15, 0)]


@pytest.mark.parametrize("selector", sorted(path.stem for path in SHIPPED.glob("model/selector/*.yaml")))
def test_every_shipped_selector_fits(selector):
    decoder, data = fitter(f"{selector} qda").fit(FOLD)
    selection = decoder.details(data)["selection"]
    share = {"none": 1, "inf_fs_mrmr": 0.025}.get(selector, 0.05)
    assert selection["n_kept"] / selection["n_offered"] == pytest.approx(share, abs=0.005)


def test_a_count_that_leaves_no_choice_is_remarked_on():
    assert any("keeps every feature" in remark for remark in fitter("relieff svm", "model.n_features=9999").check())


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("model.selector=mrmr", "as in model/selector=relieff"),
        ("model.classifier=svm", "as in model/classifier=svm"),
        ("model.bank=stft", "section of settings"),
        ("model.k=0", "model.selector: k must be"),
        ("model.only_band=alfa", "Did you mean alpha"),
        ("model.n_features=1", "classifier needs 2 features"),
    ],
)
def test_a_bad_setting_is_refused_before_any_fit(override, said):
    with pytest.raises(InputError, match=said):
        fitter("relieff knn", override).check()
