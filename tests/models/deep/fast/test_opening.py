"""The pass of a network's opening block, against the network's own."""

import copy

import pytest
import torch
from braindecode import models
from torch import nn

from mibci.models.deep.fast import forward_pass
from mibci.models.deep.fast.choice import passes_agree

CPU = torch.device("cpu")


class Own(nn.Module):
    """A user's network. ``between`` gets the normalised output of the temporal filters."""

    def __init__(self, length=8, padding="same", groups=4, bias=False, between=None, time_last=True, norm=None):
        super().__init__()

        def ordered(channels, times):
            return (channels, times) if time_last else (times, channels)

        padding = padding if isinstance(padding, str) else ordered(0, padding)
        self.temporal = nn.Conv2d(1, 4, ordered(1, length), padding=padding, bias=bias)
        self.norm = nn.BatchNorm2d(4, **norm or {})
        self.spatial = nn.Conv2d(4, 8, ordered(5, 1), groups=groups, bias=bias)
        self.head, self.between, self.time_last = nn.Linear(8, 2), between or nn.Identity(), time_last

    def forward(self, x):
        x = self.temporal((x if self.time_last else x.mT)[:, None])
        assert (x.dim(), x.shape[1], x.size(1)) == (4, 4, 4)
        maps = self.spatial(self.between(self.norm(x))).flatten(2)
        return self.head((maps * torch.linspace(0, 1, maps.shape[2])).square().mean(2))


class Reversal(torch.autograd.Function):
    @staticmethod
    def forward(ctx, x):
        return x.view_as(x)

    @staticmethod
    def backward(ctx, grad):
        return -grad


def assert_same(net, shape):
    """Two training steps and a prediction, with dropout on. Returns how often a block was merged."""
    net, found = net.double(), []
    for fast in (False, True):
        own = copy.deepcopy(net)
        forward, results = forward_pass(own, fast), []
        torch.manual_seed(1)
        for training in (True, True, False):
            own.train(training)
            x = (torch.randn(shape, dtype=torch.float64) + 3).requires_grad_()
            logits = forward(x, None, 0.5)
            logits.sin().sum().backward()
            results += [logits, x.grad]
        found.append([results, [weight.grad for weight in own.parameters()], own.state_dict()])
    torch.testing.assert_close(found[1], found[0], rtol=1e-7, atol=1e-8)
    return forward.n_merged


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["EEGTCNet", "ATCNet", "EEGConformer", "CTNet", "AttentionBaseNet", "EEGITNet"])
def test_braindecodes_networks_keep_their_logits_gradients_and_statistics(name):
    torch.manual_seed(0)
    options = {"num_layers": 1} if name in ("EEGConformer", "CTNet") else {}
    net = getattr(models, name)(n_chans=4, n_outputs=3, n_times=256, **options)
    assert assert_same(net, (3, 4, 256)) >= 3


@pytest.mark.filterwarnings("ignore:Using padding='same'")
@pytest.mark.parametrize("time_last", [True, False])
@pytest.mark.parametrize("padding", ["same", "valid", 2, 9])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"length": 7, "bias": True, "norm": {"affine": False, "momentum": None}},
        {"groups": 1, "bias": True},
        {"groups": 2, "length": 5, "norm": {"track_running_stats": False}},
        {"between": nn.ELU(), "bias": True},
        {"between": nn.LeakyReLU(0.2), "length": 7},
    ],
)
def test_a_users_opening_block_is_merged(options, padding, time_last):
    torch.manual_seed(0)
    assert assert_same(Own(padding=padding, time_last=time_last, **options), (3, 5, 41)) == 3


@pytest.mark.parametrize("time_last", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"between": nn.ELU(inplace=True)},
        {"between": nn.ELU(), "groups": 1},
        {"between": nn.Dropout()},
        {"between": lambda x: x.mul_(2)},
        {"between": lambda x: torch.stack([x, x.tanh()]).sum(0)},
    ],
)
def test_any_other_step_between_the_convolutions_is_computed_as_written(options, time_last):
    net = Own(length=7, time_last=time_last, **options)
    assert assert_same(net, (3, 5, 41)) == 0
    assert not passes_agree(net.float(), (5, 41), CPU)


def test_a_gradient_that_cannot_be_followed_is_never_lost():
    net = Own(length=9, between=Reversal.apply)
    assert not passes_agree(net, (5, 41), CPU)
    with pytest.raises(RuntimeError, match="fast=False"):
        forward_pass(net)(torch.randn(2, 5, 41))


def test_a_hook_added_later_sees_real_values():
    net, seen = Own(length=7), []
    forward = forward_pass(net)
    net.temporal.register_forward_hook(lambda layer, inputs, output: seen.append(type(output)))
    forward(torch.randn(2, 5, 41))
    assert (seen, forward.n_merged) == ([torch.Tensor], 0)
    assert "hook" in forward.fallback


def test_the_comparison_leaves_the_network_and_the_random_state_alone():
    net = Own(length=11)
    weights, state = copy.deepcopy(net.state_dict()), torch.get_rng_state()
    assert passes_agree(net, (5, 41), CPU)
    torch.testing.assert_close([net.state_dict(), torch.get_rng_state()], [weights, state], rtol=0, atol=0)


def test_the_rest_of_the_network_keeps_its_mixed_precision():
    net, x = Own(length=7), torch.randn(4, 5, 41)
    with torch.autocast("cpu", torch.bfloat16):
        ours, own = forward_pass(net)(x), net(x)
    torch.testing.assert_close(ours, own, atol=0.02, rtol=0.02)
