"""Which pass a module gets, and what it says when it is not the fast one."""

import dataclasses
import pickle
import subprocess
import sys

import pytest
import torch
from braindecode.models import EEGNet, ShallowFBCSPNet
from torch import nn

from mibci.errors import InputError
from mibci.models.deep.fast import forward_pass
from mibci.models.deep.fast.opening import OpeningPass

pytestmark = pytest.mark.filterwarnings("ignore:Parameter 'final_layer_with_constraint")
both_networks = pytest.mark.parametrize("kind", [EEGNet, ShallowFBCSPNet])


def network(kind):
    torch.manual_seed(0)
    return kind(n_chans=4, n_times=160, n_outputs=2).eval()


def double_output(layer, inputs, output):
    return 2 * output


def test_another_module_runs_its_own_pass_on_the_scaled_signal():
    net, x = nn.Sequential(nn.Flatten(), nn.Linear(6, 2)), torch.randn(5, 2, 3)
    own = forward_pass(net)
    assert (own.fast, own.fallback, own.preparation, own.needs_signal) == (False, None, None, True)
    assert torch.equal(own(x, scale=0.5), net(x * 0.5))
    with pytest.raises(InputError, match="needs the signal"):
        own(None)


def test_another_module_does_not_load_braindecode():
    script = (
        "import sys, torch; from mibci.models.deep.fast import forward_pass;"
        "forward_pass(torch.nn.Identity())(torch.ones(1, 1, 1)); sys.exit('braindecode' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@both_networks
def test_the_fast_pass_can_be_turned_off(kind):
    net, x = network(kind), torch.randn(2, 4, 160)
    own = forward_pass(net, fast=False)
    assert (own.fast, own.fallback) == (False, None)
    assert torch.equal(own(x), net(x))


@both_networks
def test_a_subclass_keeps_its_own_forward(kind):
    class Doubled(kind):
        def forward(self, x):
            return 2 * super().forward(x)

    net, x = network(Doubled), torch.randn(2, 4, 160)
    own = forward_pass(net)
    torch.testing.assert_close(own(x), net(x))
    assert own.n_merged == 1 if kind is EEGNet else "Doubled is a subclass" in own.fallback


@pytest.mark.parametrize(
    "change",
    [
        lambda net: setattr(net, "bnorm_temporal", nn.GroupNorm(2, 8)),
        lambda net: setattr(net, "drop_1", nn.Dropout2d()),
        lambda net: setattr(net, "conv_separable_point", nn.Conv2d(16, 16, 1)),
        lambda net: setattr(net.pool_1, "ceil_mode", True),
        lambda net: net.add_module("softmax", nn.Softmax(1)),
    ],
)
def test_an_eegnet_with_other_layers_runs_them(change):
    net, x = network(EEGNet), torch.randn(2, 4, 160)
    change(net)
    own = forward_pass(net.eval())
    assert isinstance(own, OpeningPass)
    torch.testing.assert_close(own(x), net(x))


@pytest.mark.parametrize(
    ("kind", "change", "reason"),
    [
        (EEGNet, lambda net: net.conv_temporal.register_forward_hook(double_output), "hook"),
        (EEGNet, lambda net: net.register_forward_pre_hook(lambda _, x: 2 * x[0]), "hook"),
        (EEGNet, lambda net: net.bnorm_1.register_full_backward_hook(lambda *_: None), "hook"),
        (EEGNet, lambda net: setattr(net.drop_1, "forward", torch.neg), "forward method"),
        (EEGNet, lambda net: setattr(net.conv_temporal, "padding_mode", "reflect"), "conv_temporal"),
        (ShallowFBCSPNet, lambda net: net.conv_time_spat.register_forward_hook(double_output), "hook"),
        (ShallowFBCSPNet, lambda net: setattr(net, "bnorm", nn.Identity()), "bnorm"),
        (ShallowFBCSPNet, lambda net: setattr(net.pool, "divisor_override", 3), "pool"),
    ],
)
def test_an_altered_network_falls_back_and_says_why(kind, change, reason):
    net, x = network(kind), torch.randn(2, 4, 160)
    change(net)
    own = forward_pass(net.eval())
    assert not own.fast
    assert reason in own.fallback
    assert torch.equal(own(x), net(x))


@both_networks
@pytest.mark.parametrize("late", [False, True])
def test_a_new_head_is_used(kind, late):
    net, x = network(kind), torch.randn(2, 4, 160)
    early = forward_pass(net)
    net.final_layer = nn.Sequential(nn.Flatten(), nn.LazyLinear(7))
    expected = net(x)
    torch.testing.assert_close((early if late else forward_pass(net))(x), expected)


@both_networks
def test_a_hook_added_later_is_run_until_it_is_removed(kind):
    net, x = network(kind), torch.randn(2, 4, 160)
    fast = forward_pass(net)
    with net.dimshuffle.register_forward_hook(double_output):
        assert torch.equal(fast(x), net(x))
        assert "hook" in fast.fallback
        with pytest.raises(InputError, match="hook"):
            fast(None, fast.preparation(x))
    torch.testing.assert_close(fast(None, fast.preparation(x)), net(x))
    assert fast.fallback is None


@both_networks
@pytest.mark.parametrize("shape", [(2, 3, 160), (2, 4, 10)])
def test_a_signal_that_braindecode_refuses_is_refused(kind, shape):
    with pytest.raises(RuntimeError):
        forward_pass(network(kind))(torch.randn(shape))


@both_networks
def test_a_preparation_of_other_trials_is_refused(kind):
    fast = forward_pass(network(kind))
    with pytest.raises(InputError, match="same trials"):
        fast(torch.randn(2, 4, 160), fast.preparation(torch.randn(3, 4, 160)))
    with pytest.raises(InputError, match="same trials"):
        fast(None, fast.preparation(torch.randn(2, 3, 160)))
    with pytest.raises(InputError, match="n_times=161"):
        fast.preparation(torch.randn(2, 4, 161))


@both_networks
def test_a_preparation_can_be_cached(kind):
    preparation, x = forward_pass(network(kind)).preparation, torch.randn(3, 4, 160)
    assert pickle.loads(pickle.dumps(preparation)) == preparation
    assert all(type(value) is int for value in dataclasses.astuple(preparation))
    with torch.autocast("cpu", torch.bfloat16):
        prepared = preparation(x)
    assert prepared.dtype == torch.float32
    torch.testing.assert_close(prepared, torch.cat([preparation(trial[None]) for trial in x]))
