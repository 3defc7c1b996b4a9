from functools import partial

import pytest
from sklearn.svm import SVC
from torch import nn

from mibci.api.given import given_model
from mibci.wording import part_text


def make(n_chans, n_outputs):
    return nn.Linear(n_chans, n_outputs)


@pytest.mark.parametrize(
    ("model", "text"),
    [
        (nn.Linear, "the class Linear"),
        (partial(nn.Linear, bias=False), "the class Linear (bias=False)"),
        (make, "the function make"),
        (SVC(C=2), "the Python object SVC(C=2)"),
    ],
)
def test_a_model_from_python_is_named_in_words(model, text):
    assert part_text(given_model(None, model).section) == text
