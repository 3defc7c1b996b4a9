"""The file: what it refuses, and that old ones still load."""

import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from bundled import altered, exported, stored_object

from mibci.bundle import load_bundle
from mibci.errors import InputError
from mibci.storage.objects import classes

OLD = Path(__file__).with_name("version_1")
FOREST = ("model=handcrafted", "model/classifier=random_forest", "model.classifier.n_estimators=3")
NETWORK = ("model=eegnet", "trainer.max_epochs=1")


@pytest.fixture
def load(tmp_path):
    def call(content):
        (tmp_path / "file.mibci").write_bytes(content)
        return load_bundle(tmp_path / "file.mibci")

    return call


class Plants:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_bundle_of_format_version_1_gives_what_its_model_gave():
    """An ensemble fitted on simulated data. The expected values are the decoder's own. Never make these files again."""
    bundle, stored = load_bundle(OLD / "simulated.mibci"), np.load(OLD / "expected.npz")
    assert (bundle.classes, bundle.channels) == (("left_hand", "right_hand"), ("C3", "Cz", "C4"))
    assert (bundle.sfreq, bundle.seconds, bundle.causal, bundle.simulated) == (64, 2, True, True)
    assert bundle.events == {"left_hand": "left_hand", "right_hand": "right_hand"}
    found = bundle.model.probabilities(lambda _: stored["trials"])
    np.testing.assert_allclose(found, stored["probabilities"], atol=1e-5)
    for network in bundle.networks:
        assert type(network.module).__module__.startswith("braindecode.")


def test_every_listed_class_exists_under_a_key_of_its_own():
    for key in classes.HOMES:
        assert classes.key_of(classes.class_named(key)) == key
    assert len(classes.HOMES) == len(" ".join((classes._OURS | classes._LIBRARIES).values()).split())


def test_the_manifest_says_what_the_bundle_is():
    manifest = json.loads(zipfile.ZipFile(io.BytesIO(exported("preprocess.causal=true"))).read("bundle.json"))
    summary, made = manifest["summary"], manifest["provenance"]
    assert manifest["format_version"] == 1
    assert (summary["channels"], summary["sfreq"], summary["units"]) == (["C3", "Cz", "C4", "Pz"], 128, "uV")
    assert [(recipe["band"], recipe["causal"]) for recipe in summary["preprocess"]] == [([8, 30], True)]
    assert (made["model"], made["n_trials"], made["simulated"]) == ("csp_lda", 16, True)
    assert made["command"].endswith("preprocess.causal=true")
    assert made["versions"]["numpy"] == np.__version__


def test_a_file_cut_short_or_with_a_changed_bit_is_refused_or_unharmed(load):
    content, rng = exported(), np.random.default_rng(0)
    for length in (0, 3, 100, len(content) // 2, len(content) - 1):
        with pytest.raises(InputError, match=r"file\.mibci is damaged"):
            load(content[:length])
    expected, refused = load(content).model.parts[0].predictor.steps["spatial"].filters_, 0
    for place in rng.choice(len(content), 150):
        changed = bytearray(content)
        changed[place] ^= 1 << rng.integers(8)
        try:
            bundle = load(changed)
        except InputError:
            refused += 1
        else:  # A date or a flag of the ZIP format.
            np.testing.assert_array_equal(bundle.model.parts[0].predictor.steps["spatial"].filters_, expected)
    assert refused > 100


def test_a_newer_file_says_to_upgrade(load):
    with pytest.raises(InputError, match=r"newer than this mibci: it has format version 2.*\nUpgrade"):
        load(altered(exported(), lambda manifest: manifest.update(format_version=2, content="unreadable")))


def test_an_array_that_the_model_does_not_use_is_not_read(load):
    with zipfile.ZipFile(buffer := io.BytesIO(exported()), "a") as archive:
        archive.writestr("arrays/unused.npy", b"reading this as an array would fail")
    assert load(buffer.getvalue()).classes == ("left_hand", "right_hand")


def test_no_pickle_is_opened(load, tmp_path):
    planted = Plants(tmp_path / "ran")
    hostile = altered(exported(), arrays=lambda a: a.update({"arrays/filters_.npy": np.array([planted], object)}))
    for content in (pickle.dumps(planted), hostile):
        with pytest.raises(InputError, match="damaged"):
            load(content)
    assert not planted.path.exists()


@pytest.mark.parametrize("name", ["planted.Thing", "os.system", "builtins.eval", "mibci.Files", "sklearn.Memory"])
def test_a_class_that_is_not_listed_is_not_imported(name, load, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=f"names the class '{name}', which this mibci does not load"):
        load(altered(exported(), lambda manifest: stored_object(manifest, "mibci.LDA").update({"class": name})))
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "planted.Thing"},
        {"layers": {"map": {"activation": "planted.Thing"}}},
        {
            "layers": {"map": {}},
            "arguments": {"map": {"n_chans": 4, "n_outputs": 2, "n_times": 384, "activation": "planted.Thing"}},
        },
    ],
)
def test_a_network_cannot_name_an_import(changes, load, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)

    def change(manifest):
        stored_object(manifest, "mibci.StoredNetwork")["state"].update(changes, folded=None)

    with pytest.raises(InputError, match="damaged"):
        load(altered(exported(*NETWORK), change))
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("overrides", "key", "state", "message"),
    [
        ((), "mibci.LDA", {"predict_proba": 1}, "replaces 'predict_proba'"),
        ((), "mibci.LDA", {"__class__": 1}, "replaces '__class__'"),
        ((), "mibci.Model", {"classes": {"tuple": ["a", "b"]}}, "differ in classes"),
        ((), "mibci.Recipe", {"band": {"tuple": [30, 8]}}, "damaged"),
        (("model=csp_svm",), "sklearn.SVC", {"_impl": "one_class"}, "replaces '_impl'"),
        (("model=csp_svm",), "sklearn.SVC", {"kernel": "precomputed"}, "kernel"),
        (("model=csp_svm",), "sklearn.SVC", {"probability": True}, "do not fit"),
        (FOREST, "sklearn.RandomForestClassifier", {"n_features_in_": 1}, "differ in their features"),
    ],
)
def test_an_altered_object_is_refused(overrides, key, state, message, load):
    with pytest.raises(InputError, match=message):
        load(altered(exported(*overrides), lambda manifest: stored_object(manifest, key)["state"].update(state)))


@pytest.mark.parametrize(
    ("field", "value"), [("left_child", 10**9), ("right_child", 0), ("feature", 10**9), ("feature", -5)]
)
def test_a_tree_that_points_outside_itself_is_refused(field, value, load):
    with pytest.raises(InputError, match="points outside itself"):
        load(altered(exported(*FOREST), arrays=lambda a: a["arrays/nodes.npy"][field].put(0, value)))


@pytest.mark.parametrize("name", ["support_", "support_vectors_", "_dual_coef_", "_intercept_", "_n_support"])
def test_a_support_vector_machine_with_a_short_array_is_refused(name, load):
    member = f"arrays/{name}.npy"
    with pytest.raises(InputError, match="do not fit each other"):
        load(altered(exported("model=csp_svm"), arrays=lambda a: a.update({member: a[member][..., :-1]})))


def test_other_weights_are_noticed(load):
    with pytest.raises(InputError, match="no longer gives the probabilities"):
        load(altered(exported(*NETWORK), arrays=lambda a: a["arrays/bias.npy"].put(0, 1)))


def test_the_core_models_load_without_the_training_libraries(tmp_path):
    for name in ("csp_lda", "csp_svm", "eegnet", "shallow"):
        (tmp_path / f"{name}.mibci").write_bytes(exported(f"model={name}", "trainer.max_epochs=1"))
    program = (
        "import pathlib, sys; from mibci.bundle import load_bundle\n"
        "print(len([load_bundle(path) for path in pathlib.Path().glob('*.mibci')]),"
        " {'torch', 'lightning', 'braindecode', 'hydra', 'mne'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "4 set()\n"
