import pytest
import torch
from torch import nn

from mibci.models.nets.layers import dropout


@pytest.mark.parametrize("rate", [0.25, 0.5, 0.1, 0.003, 0.9])
def test_dropout_drops_independently_at_its_rate_and_keeps_the_mean(rate):
    torch.manual_seed(0)
    x = torch.ones(250_001, 8, requires_grad=True)
    out = dropout(nn.Dropout(rate), x)
    assert out.max().item() == pytest.approx(1 / (1 - rate))
    assert ((out == 0) | (out == out.max())).all()
    dropped = (out == 0).double()
    error = (rate * (1 - rate) / len(x)) ** 0.5
    assert dropped.mean().item() == pytest.approx(rate, abs=4 * error / 8**0.5)
    # The columns are the bytes of one draw.
    assert (dropped.mean(0) - rate).abs().max() < 4.5 * error
    assert (dropped.T.corrcoef() - torch.eye(8)).abs().max() < 0.01
    out.sum().backward()
    assert torch.equal(x.grad, out)


def test_dropout_draws_a_new_mask_each_time_and_repeats_with_the_seed():
    layer, x = nn.Dropout(0.5), torch.ones(7, 11)
    torch.manual_seed(3)
    first, second = dropout(layer, x), dropout(layer, x)
    torch.manual_seed(3)
    assert torch.equal(dropout(layer, x), first)
    assert not torch.equal(first, second)


@pytest.mark.parametrize(("layer", "kept"), [(nn.Dropout(0.5).eval(), 1), (nn.Dropout(0), 1), (nn.Dropout(1), 0)])
def test_dropout_at_its_limits(layer, kept):
    assert (dropout(layer, torch.ones(50)) == kept).all()
