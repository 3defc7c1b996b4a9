import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from braindecode import models
from bundled import SMALL, simulated
from mne.decoding import Vectorizer
from pyriemann import classification, estimation, spatialfilters, tangentspace
from sklearn import calibration, ensemble, feature_selection, impute, model_selection, multiclass, neighbors, svm
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from studies import job

from mibci.bundle import load_bundle, save_bundle
from mibci.bundle.export import fit_bundle, whole_fold
from mibci.bundle.prediction import predict
from mibci.data.preprocessing import cut_trials
from mibci.errors import InputError
from mibci.experiment.config import SHIPPED
from mibci.experiment.fitting import Fitter
from mibci.experiment.sweep import open_dataset
from mibci.storage.objects.codec import Encoder, decode

# The others need SSVEP data, subject-level labels or pretrained weights. Their own tests export them.
OTHERS = ("psd_", "cca", "fbcca", "trca", "ssvep_", "erp_", "feature_bank")
OTHERS += ("bendr", "biot", "cbramod", "eegpt", "labram", "luna", "reve", "signal_jepa")
MODELS = sorted(path.stem for path in SHIPPED.glob("model/*.yaml") if not path.stem.startswith(OTHERS))
WIDE = {"n_chans": 24, "n_trials": 12}


@pytest.mark.parametrize(
    "settings",
    [
        *(f"model={model}" for model in MODELS),
        "align=riemann",
        "model=mdm align=adaptive align.half_life=3 model.covariance={_target_:mibci.data.views.TaperedCovariance}",
        "model=fbcsp align=euclidean align.causal=true",
        "model=ensemble model.members=[{model:csp_lda,weight:3},bandpower]",
        "model=eegnet model.augment.crop=2 preprocess.band=null",
        "model=shallow model.fast=false preprocess.span=[1,3]",
        "preprocess.reference=average preprocess.channels=[C4,C3] preprocess.notch=50 preprocess.sfreq=100",
        "data.window=1 data.step=0.5 data.include_end=true",
    ],
)
def test_a_loaded_bundle_predicts_what_the_fitted_decoder_does(settings, tmp_path):
    asked = job(*SMALL[:3], "data.n_trials=12", "data.n_chans=24", "trainer.max_epochs=1", *settings.split())
    dataset = open_dataset(asked, quiet=True)
    offline = Fitter(asked, dataset).predict(replace(whole_fold(asked, dataset), test=np.arange(len(dataset.table))))
    save_bundle(fit_bundle(asked), tmp_path / "file")
    found = predict(load_bundle(tmp_path / "file"), simulated(**WIDE))
    np.testing.assert_allclose(found.probabilities, offline, atol=1e-5 if asked.trains else 1e-9)
    assert found.onsets == dataset.table["onset"].tolist()


@pytest.mark.parametrize(
    "estimator",
    [
        ensemble.RandomForestClassifier(5),
        ensemble.ExtraTreesClassifier(5),
        ensemble.VotingClassifier(
            [("a", LogisticRegression()), ("b", neighbors.KNeighborsClassifier())], voting="soft"
        ),
        neighbors.KNeighborsClassifier(3, algorithm="ball_tree", weights="distance"),
        calibration.CalibratedClassifierCV(svm.SVC(), ensemble=False),
        make_pipeline(PCA(3), GaussianNB()),
        RidgeClassifier(),
        multiclass.OneVsRestClassifier(LogisticRegression()),
        multiclass.OneVsOneClassifier(svm.SVC()),
        model_selection.GridSearchCV(svm.SVC(), {"C": [0.1, 1]}),
        make_pipeline(
            impute.SimpleImputer(), make_union(StandardScaler(), feature_selection.SelectKBest(k=2)), svm.LinearSVC()
        ),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learns_estimators_survive_the_codec(estimator):
    _check_round_trip(estimator, (5,))


@pytest.mark.parametrize(
    "steps",
    [
        (estimation.ERPCovariances(), estimation.Shrinkage(), classification.FgMDM()),
        (estimation.XdawnCovariances(1), tangentspace.TangentSpace(), LogisticRegression()),
        (estimation.Covariances(), spatialfilters.CSP(2), LogisticRegression()),
        (spatialfilters.Xdawn(1), Vectorizer(), LogisticRegression()),
    ],
    ids=lambda steps: type(steps[0]).__name__,
)
def test_pyriemanns_estimators_survive_the_codec(steps):
    _check_round_trip(make_pipeline(*steps), (3, 40))


def test_a_loaded_estimator_starts_no_workers_and_prints_nothing(capsys, tmp_path):
    x, encoder = np.random.default_rng(0).standard_normal((20, 3)), Encoder()
    steps = make_pipeline(make_union(StandardScaler()), ensemble.ExtraTreesClassifier(2)).fit(x, np.arange(20) % 2)
    steps.set_params(memory=str(tmp_path), featureunion__n_jobs=2, extratreesclassifier__verbose=60)
    loaded = decode(encoder.encode(steps, "model"), encoder.arrays.__getitem__)
    assert (loaded.memory, loaded[0].n_jobs) == (None, 1)
    loaded.predict_proba(x)
    assert capsys.readouterr() == ("", "")


def _check_round_trip(estimator, shape):
    x, y = np.random.default_rng(0).standard_normal((90, *shape)), np.arange(60) % 3
    encoder, method = Encoder(), "predict_proba" if hasattr(estimator, "predict_proba") else "decision_function"
    text = json.dumps(encoder.encode(estimator.fit(x[:60], y), "model"))
    loaded = decode(json.loads(text), encoder.arrays.__getitem__)
    np.testing.assert_array_equal(getattr(loaded, method)(x[60:]), getattr(estimator, method)(x[60:]))


@pytest.mark.parametrize(("model", "kind"), [("eegnet", models.EEGNet), ("shallow", models.ShallowFBCSPNet)])
def test_the_weights_load_into_braindecode_and_onnx_agrees(model, kind, cli):
    """With NumPy, braindecode and ONNX Runtime alone, as docs/bundles.md shows it."""
    assert cli("export", *SMALL, f"model={model}", "trainer.max_epochs=8", "bundle=m.mibci", "onnx=true").status == 0
    windows, expected = _windows_and_probabilities("m.mibci", simulated(run=2))
    stored, network = np.load("m.mibci"), kind(n_chans=4, n_outputs=2, n_times=256).eval()
    network.load_state_dict({key: torch.tensor(stored[f"arrays/{key}"]) for key in network.state_dict()}, strict=True)
    facts = json.loads(stored["bundle.json"])["summary"]["networks"][0]
    x = torch.tensor(stored["arrays/standardiser"] @ windows) * facts["scale"]
    logits = torch.stack([network(x[..., start : start + facts["crop"]]) for start in (0, 64, 128)]).mean(dim=0)
    np.testing.assert_allclose(logits.softmax(1).detach(), expected, atol=1e-5)
    _check_graph("m.onnx", windows, expected)


@pytest.mark.parametrize(
    ("settings", "n_classes"), [("model=csp_lda", 3), ("model=csp_svm", 2), ("model=csp_svm model.kernel=rbf", 4)]
)
def test_onnx_runtime_gives_a_classical_models_probabilities(settings, n_classes, cli, monkeypatch):
    assert cli("export", *SMALL, *settings.split(), f"data.n_classes={n_classes}", "bundle=m", "onnx=true").status == 0
    windows, expected = _windows_and_probabilities("m", simulated(run=2, n_classes=n_classes))
    _check_graph("m.onnx", windows, expected)
    assert "earlier export" in cli("export", *SMALL, "bundle=m").err
    monkeypatch.setattr("mibci.bundle.onnx.export._trace", lambda *_: b"no graph")
    done = cli("export", *SMALL, "bundle=m", "onnx=true", "preprocess.causal=true")
    assert (done.status, load_bundle("m").causal) == (2, True)
    assert "m is written, and works without a graph. m.onnx is from an earlier export" in done.err


def test_a_graph_that_mibci_did_not_write_is_left_alone(cli):
    Path("m.onnx").write_bytes(b"a colleague's graph")
    assert "m.onnx" not in cli("export", *SMALL, "bundle=m").err
    assert "is not a graph that mibci wrote" in cli("export", *SMALL, "bundle=m", "onnx=true").err
    assert Path("m.onnx").read_bytes() == b"a colleague's graph"


def _windows_and_probabilities(path, recording):
    bundle, starts = load_bundle(path), np.array([sample + 64 for sample, _ in recording.markers])
    return cut_trials(recording, bundle.model.recipes[0], starts, 384, ""), predict(bundle, recording).probabilities


def _check_graph(path, windows, expected):
    import onnxruntime

    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    assert np.ptp(expected[:, 0]) > 0.01
    for rows in (slice(None), slice(1)):
        np.testing.assert_allclose(session.run(None, {"window": windows[rows]})[0], expected[rows], atol=1e-4, rtol=0)
    assert json.loads(session.get_modelmeta().custom_metadata_map["channels"]) == ["C3", "Cz", "C4", "Pz"]


def test_tuning_is_done_and_recorded(cli):
    search = "model.search.n_filters={choices:[1,3]}"
    assert cli("export", *SMALL, "tune=optuna", "tune.n_trials=3", search, "bundle=m").status == 0
    bundle = load_bundle("m")
    assert len(bundle.model.parts[0].predictor.steps["spatial"].filters_) == bundle.provenance["tuned"]["n_filters"] < 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "bundle must be set"),
        ("bundle=.", "is a folder"),
        ("bundle=new/", "is a folder"),
        ("bundle=notes.txt", "exists, and is not a bundle"),
        ("bundle=notes.txt/m", "is a file"),
        ("bundle=m.onnx", "bundle=decoder.mibci onnx=true"),
        ("bundle=m onnx=maybe", "onnx must be true or false"),
        ("bundle=m onnx=true model=bandpower", "onnx=true is for csp_lda"),
        ("-m bundle=m seed=1,2", "2 jobs"),
        ("bundle=m model.steps.classifier={_target_:sklearn.dummy.DummyClassifier}", "sklearn.dummy.DummyClassifier"),
        ("bundle=m model.steps.classifier.priors=[1,2,3]", "could not be fitted"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(arguments, message, cli):
    Path("notes.txt").write_text("mine")
    done = cli("export", *SMALL, *arguments.split())
    assert (done.status, message in done.err) == (2, True), done.err
    assert (os.listdir(), Path("notes.txt").read_text()) == (["notes.txt"], "mine")  # noqa: PTH208


def test_a_bundle_replaces_a_bundle_even_a_broken_one(cli):
    path = Path("new folder/δ [1].mibci")
    assert cli("export", *SMALL, f"bundle={path}").status == 0
    path.write_bytes(path.read_bytes()[:200])
    done = cli("export", *SMALL, f"bundle={path}", "preprocess.causal=true")
    assert (done.status, load_bundle(path).causal, "causal" in done.err) == (0, True, False)
    assert "preprocess.causal=true" in cli("export", *SMALL, f"bundle={path}").err


def test_a_users_own_network_is_refused_before_it_is_trained():
    from mibci.models import NetworkDecoder

    class Untrainable(NetworkDecoder):
        def learn(self, *_):
            raise AssertionError

    network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(4 * 384, 2))
    asked = replace(job(*SMALL, "model=cnn"), objects={"model": lambda **_: Untrainable(network)})
    with pytest.raises(InputError, match="Sequential is not one of braindecode's"):
        fit_bundle(asked)
