import pytest
import torch
from torch import nn

from mibci.models.deep.fast.layers import dropout, elu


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


@pytest.mark.parametrize("alpha", [1.0, 0.5, -1.0])
@pytest.mark.parametrize(("dtype", "relative"), [(torch.float32, 3e-4), (torch.float64, 1e-7)])
def test_elu_is_torchs_at_every_scale(dtype, relative, alpha):
    sizes = torch.logspace(-30, 30, 6001, dtype=dtype)
    x = torch.cat([-sizes, sizes, torch.tensor([0, -torch.inf, torch.inf])]).requires_grad_()
    ours, stock = elu(x, alpha), nn.functional.elu(x, alpha)
    rounding = 2 * torch.finfo(dtype).eps
    torch.testing.assert_close(ours, stock, rtol=0, atol=rounding)
    if alpha == 1:  # Older torch's own ELU loses the digits of small values.
        torch.testing.assert_close(ours, torch.where(x > 0, x, x.expm1()), rtol=relative, atol=0)
    gradients = [torch.autograd.grad(y, x, torch.full_like(x, 0.5))[0] for y in (ours, stock)]
    torch.testing.assert_close(*gradients, rtol=0, atol=rounding)
    assert elu(torch.tensor([torch.nan], dtype=dtype), alpha).isnan()
