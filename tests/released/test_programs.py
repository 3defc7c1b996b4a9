"""Code that was written for release a556159 runs unchanged."""

import pickle

import numpy as np
import pytest
import torch
from lightning.pytorch import LightningModule
from mibci.data.cutting import Cutting
from mibci.models.portable import Part

import mibci
from mibci.data.datasets import Simulated
from mibci.data.preprocessing import Recipe
from mibci.data.views import View
from mibci.models import ClassicalDecoder, Decoder
from mibci.models.classical import CSP, LDA

SMALL = {"data.n_subjects": 1, "data.n_chans": 6, "preprocess.band": [8, 30]}


class Constant(Decoder):
    """It has helpers of its own under the names that its hooks have today."""

    def views(self, recipe):
        return (View(recipe),)

    def check(self, layout):
        return []

    def fit(self, share):
        self.share = share

    def predict_proba(self, count):
        return np.tile([self.share, 1 - self.share], (count, 1))

    def learn(self, data, training):
        assert next(iter(data.train_dataloader())).labels.min() == 0
        self.fit(0.25)

    def decode(self, data):
        return self.predict_proba(len(data.fold.test))

    def predict_step(self, batch, *_):
        return torch.from_numpy(self.predict_proba(len(batch.labels)))


class Flipping:
    def decode(self, data):
        return super().decode(data)[:, ::-1]


class Flipped(Flipping, ClassicalDecoder):
    def learn(self, data, training):
        super().learn(data, training)
        self.choices["learnt"] = "yes"


def probabilities(model, out):
    study = mibci.compare("simulated", model, "holdout", settings=SMALL, out=out, quiet=True)
    assert study.failures.empty
    return study.predictions.filter(like="p_").to_numpy(), study.runs[0]


def test_a_decoder_with_learn_and_decode_is_run_by_them(tmp_path):
    assert set(probabilities(Constant(), tmp_path)[0][:, 0]) == {0.25}


def test_a_subclass_and_its_mixin_override_learn_and_decode_and_call_their_parents(tmp_path):
    steps = {"spatial": CSP(), "classifier": LDA()}
    assert isinstance(ClassicalDecoder(steps), Decoder)
    assert issubclass(Decoder, LightningModule)
    usual, (flipped, run) = (
        probabilities(ClassicalDecoder(steps), tmp_path / "a")[0],
        probabilities(Flipped(steps), tmp_path / "b"),
    )
    np.testing.assert_array_equal(flipped, usual[:, ::-1])
    assert run.record(0).choices == {"learnt": "yes"}


def test_a_source_may_override_its_cutting():
    class Early(Simulated):
        @property
        def cutting(self):
            return Cutting(tmin=0, tmax=1)

    assert Early().epoching.tmax == 1
    assert Simulated(tmax=2).cutting.tmax == 2


def test_renamed_arguments_and_attributes_answer_to_their_old_names():
    part = Part(View(Recipe()), None, pooled=True)
    assert part.pooled is part.subject_level is True


def test_a_pickle_finds_a_class_at_its_old_path():
    assert pickle.loads(b"cmibci.data.cutting\nCutting\n.") is Cutting


def test_a_constant_that_is_set_through_an_old_path_takes_effect(monkeypatch):
    from mibci.models import sliding as old
    from mibci.realtime import sliding as new

    monkeypatch.setattr(new, "BATCH", new.BATCH)
    old.BATCH = 3
    assert new.BATCH == 3


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from mibci.models.pipeline import Nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import mibci.models.nets.nothing  # noqa: F401
