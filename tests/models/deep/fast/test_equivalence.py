"""The fast passes against braindecode's own, from the same weights."""

import copy

import pytest
import torch
from braindecode.models import EEGNet, ShallowFBCSPNet
from torch import nn

from mibci.models.deep.fast import forward_pass

pytestmark = pytest.mark.filterwarnings("ignore:Parameter 'final_layer_with_constraint")

EEGNETS = [
    {},
    {"n_chans": 1},
    {"n_chans": 3, "n_times": 201, "kernel_length": 33, "depthwise_kernel_length": 7},
    {"n_times": 32},
    {"n_times": 9, "pool1_kernel_size": 2, "pool2_kernel_size": 2},
    {"n_times": 31, "kernel_length": 125, "pool1_kernel_size": 3},
    {"kernel_length": 1, "depthwise_kernel_length": 1},
    {"kernel_length": 2, "depthwise_kernel_length": 2},
    {"F1": 3, "D": 3, "F2": 5},
    {"F1": 1, "D": 1},
    {"pool1_kernel_size": 1, "pool2_kernel_size": 5},
    {"pool_mode": "max"},
    {"activation": nn.GELU},
    {"activation": nn.PReLU},
    {"final_conv_length": 2},
    {"final_layer_with_constraint": True},
    {"conv_spatial_max_norm": 0.1},
    {"batch_norm_momentum": None, "batch_norm_eps": 0.5},
]
SHALLOWS = [
    {},
    {"n_chans": 2, "n_times": 99},
    {"n_chans": 22, "n_times": 385},
    {"n_times": 204},
    {"filter_time_length": 1},
    {"filter_time_length": 16, "pool_time_length": 48, "pool_time_stride": 10},
    {"filter_time_length": 13, "pool_time_length": 35, "pool_time_stride": 8},
    {"pool_time_length": 10, "pool_time_stride": 30},
    {"pool_time_length": 100, "pool_time_stride": 100},
    {"n_filters_time": 7, "n_filters_spat": 3},
    {"batch_norm": False},
    {"batch_norm": False, "pool_mode": "max"},
    {"batch_norm_alpha": None},
    {"pool_mode": "max"},
    {"conv_nonlin": nn.ELU, "activation_pool_nonlin": nn.Identity},
    {"conv_nonlin": torch.abs},
    {"activation_pool_nonlin": nn.Tanh},
    {"final_conv_length": 2},
    {"final_conv_length": 1, "n_times": None},
]
CASES = [
    pytest.param(kind, settings, id=f"{kind.__name__}-{'-'.join(settings)}")
    for kind, cases in ((EEGNet, EEGNETS), (ShallowFBCSPNet, SHALLOWS))
    for settings in cases
]
both_networks = pytest.mark.parametrize("kind", [EEGNet, ShallowFBCSPNet])


def network(kind, dtype=torch.float64, **settings):
    """A network away from its initial state, in which zero biases and unit gains would hide mistakes."""
    torch.manual_seed(0)
    net = kind(**{"n_chans": 5, "n_times": 160, "n_outputs": 3, "drop_prob": 0.0, **settings})
    with torch.no_grad():
        for parameter in net.parameters():
            parameter.add_(torch.randn_like(parameter) * (0.3 if parameter.ndim == 1 else parameter.abs().mean()))
        for name, buffer in net.named_buffers():
            if "running" in name:
                buffer.uniform_(0.5, 2)
    return net.to(dtype).train()


def trials(net, batch=4, dtype=torch.float64):
    return 10 * torch.randn(batch, net.n_chans, net._n_times or 150, dtype=dtype) + 3


def outcome(net, call, x):
    """Logits, gradients and buffers after one pass."""
    net.zero_grad()
    x.grad = None
    logits = call(x)
    (logits * torch.arange(logits.numel(), device=x.device).view(logits.shape).cos()).sum().backward()
    gradients = {name: parameter.grad for name, parameter in net.named_parameters()}
    return {"logits": logits.detach(), "x": x.grad, **gradients, **dict(net.named_buffers())}


def cached(fast, scale=1.0):
    """Call the pass as a training loop does."""

    def call(x):
        prepared = fast.preparation and fast.preparation(x.detach())
        return fast(x if fast.needs_signal or x.requires_grad else None, prepared, scale)

    return call


def assert_same(net, x, scale=1.0, prepare=True):
    stock, fast = copy.deepcopy(net), forward_pass(net)
    assert fast.fast
    call = cached(fast, scale) if prepare else lambda x: fast(x, scale=scale)
    for _ in range(2):  # The second pass shows a cumulative average.
        expected = outcome(stock, lambda x: stock(x * scale), x)
        torch.testing.assert_close(outcome(net, call, x), expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize(("kind", "settings"), CASES)
@pytest.mark.parametrize("training", [True, False])
def test_logits_gradients_and_statistics_are_braindecodes(kind, settings, training):
    net = network(kind, **settings).train(training)
    assert_same(net, trials(net), scale=0.3)
    assert_same(net, trials(net, batch=2).requires_grad_(), prepare=False)


@both_networks
@pytest.mark.parametrize("training", [True, False])
def test_a_single_trial_needs_no_preparation(kind, training):
    net = network(kind).train(training)
    assert_same(net, trials(net, batch=1), prepare=False)


@both_networks
@pytest.mark.parametrize("training", [True, False])
def test_the_gradient_of_the_input_is_braindecodes(kind, training):
    net = network(kind).train(training)
    assert_same(net, trials(net).requires_grad_(), scale=2.0)


@both_networks
def test_a_window_of_another_length_gives_braindecodes_crops(kind):
    assert_same(network(kind), torch.randn(3, 5, 263, dtype=torch.float64), prepare=False)


@pytest.mark.parametrize(
    ("kind", "frozen"),
    [
        (EEGNet, ["conv_temporal", "bnorm_temporal"]),
        (EEGNet, ["conv_spatial", "bnorm_1"]),
        (EEGNet, ["conv_temporal", "bnorm_temporal", "conv_spatial", "bnorm_1", "conv_separable_depth", "bnorm_2"]),
        (ShallowFBCSPNet, ["conv_time_spat"]),
        (ShallowFBCSPNet, ["conv_time_spat", "bnorm"]),
    ],
)
def test_frozen_layers_stay_frozen(kind, frozen):
    net = network(kind)
    for name in frozen:
        getattr(net, name).requires_grad_(False).eval()
    assert_same(net, trials(net))


@both_networks
@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize("keep_buffers", [True, False])
def test_batch_norm_may_stop_tracking(kind, training, keep_buffers):
    net = network(kind).train(training)
    for norm in (layer for layer in net if isinstance(layer, nn.BatchNorm2d)):
        norm.track_running_stats = False
        if not keep_buffers:
            norm.running_mean = norm.running_var = norm.num_batches_tracked = None
    assert_same(net, trials(net))


@both_networks
def test_batch_norm_needs_no_weights(kind):
    net = network(kind)
    for name, layer in list(net.named_children()):
        if isinstance(layer, nn.BatchNorm2d):
            setattr(net, name, nn.BatchNorm2d(layer.num_features, affine=False).double())
    assert_same(net, trials(net))


@both_networks
@pytest.mark.parametrize("offset", ["none", "common", "by channel", "by trial"])
@pytest.mark.parametrize("training", [True, False])
def test_float32_is_about_as_accurate_as_braindecodes_despite_dc_offsets(kind, offset, training):
    exact = network(kind, n_chans=16, n_times=480).train(training)
    stock, net = copy.deepcopy(exact).float(), copy.deepcopy(exact).float()
    x = trials(net, dtype=torch.float32)
    x += 2e4 * {"none": 0, "common": 1, "by channel": torch.randn(16, 1), "by trial": torch.randn(4, 16, 1)}[offset]
    truth, theirs = outcome(exact, exact, x.double()), outcome(stock, stock, x)
    for name, ours in outcome(net, cached(forward_pass(net)), x).items():
        if ours is not None:
            allowed = 10 * (theirs[name] - truth[name]).abs().max() + 2e-5 * (1 + truth[name].abs().max())
            assert (ours - truth[name]).abs().max() <= allowed, name


@both_networks
def test_a_flat_signal_gives_braindecodes_result(kind):
    net = network(kind)
    assert_same(net, torch.zeros_like(trials(net)))


@both_networks
def test_weights_trained_on_the_fast_pass_are_those_that_braindecode_trains(kind):
    net, stock = network(kind), network(kind)
    x, labels = trials(net, batch=6), torch.arange(6) % 3
    for module, call in ((net, cached(forward_pass(net))), (stock, stock)):
        optimizer = torch.optim.SGD(module.parameters(), lr=0.01, momentum=0.9, weight_decay=0.1)
        for _ in range(5):
            optimizer.zero_grad()
            nn.functional.cross_entropy(call(x), labels).backward()
            optimizer.step()
    fresh = network(kind)
    fresh.load_state_dict(net.state_dict(), strict=True)
    torch.testing.assert_close(fresh.state_dict(), stock.state_dict())
    torch.testing.assert_close(fresh.eval()(x), forward_pass(net.eval())(x))


@both_networks
def test_two_passes_may_share_one_backward(kind):
    net, stock = network(kind), network(kind)
    fast, x = forward_pass(net), trials(net)
    expected = outcome(stock, lambda x: stock(x) * stock(2 * x), x)
    torch.testing.assert_close(outcome(net, lambda x: fast(x) * fast(2 * x), x), expected)


@both_networks
@pytest.mark.parametrize("other", [1e4, float("nan")])
def test_in_eval_mode_a_trial_does_not_depend_on_its_batch(kind, other):
    net = network(kind, torch.float32).eval()
    fast, x = forward_pass(net), trials(net, dtype=torch.float32)
    changed = torch.cat([x[:1], x[1:] * other])
    assert torch.equal(fast(changed)[0], fast(x)[0])
    torch.testing.assert_close(fast(x[:1])[0], fast(x)[0], rtol=1e-4, atol=1e-4)


@both_networks
def test_the_seed_decides_a_training_pass(kind):
    def run(seed):
        net = network(kind, torch.float32, drop_prob=0.25)
        x = trials(net, dtype=torch.float32)
        torch.manual_seed(seed)
        return outcome(net, forward_pass(net), x)

    torch.testing.assert_close(run(1), run(1), rtol=0, atol=0)
    assert not torch.equal(run(1)["logits"], run(2)["logits"])


@both_networks
def test_the_input_is_left_as_it_was(kind):
    net = network(kind)
    fast, x = forward_pass(net), trials(net)
    original = x.clone()
    prepared = fast.preparation(x)
    before = prepared.clone()
    fast(x, prepared, 0.5).sum().backward()
    assert torch.equal(x, original)
    assert torch.equal(prepared, before)


@both_networks
def test_training_works_after_inference_mode(kind):
    net = network(kind, n_times=171, **{"kernel_length" if kind is EEGNet else "filter_time_length": 19})
    x = trials(net)
    with torch.inference_mode():
        forward_pass(copy.deepcopy(net))(x)
    assert_same(net, x.requires_grad_())


@both_networks
@pytest.mark.parametrize("training", [True, False])
def test_no_tensor_is_made_on_a_fixed_device(kind, training):
    net = network(kind, torch.float32, drop_prob=0.5).to("meta").train(training)
    logits = forward_pass(net)(torch.empty(4, 5, 160, device="meta"))
    logits.sum().backward()
    assert logits.shape == (4, 3)
    assert all(parameter.grad.is_meta for parameter in net.parameters())


@both_networks
def test_autocast_costs_no_precision(kind):
    net, stock = network(kind, torch.float32), network(kind, torch.float32)
    x = trials(net, dtype=torch.float32)
    call = torch.autocast("cpu", torch.bfloat16)(cached(forward_pass(net)))
    torch.testing.assert_close(outcome(net, call, x), outcome(stock, stock, x), rtol=1e-3, atol=1e-3)


@both_networks
def test_bfloat16_weights_work(kind):
    net = network(kind, torch.bfloat16)
    exact, x = copy.deepcopy(net).double(), trials(net, dtype=torch.bfloat16)
    logits = outcome(net, forward_pass(net), x)["logits"]
    assert logits.dtype == torch.bfloat16
    torch.testing.assert_close(logits.double(), exact(x.double()), rtol=0.05, atol=0.05)


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@both_networks
@pytest.mark.parametrize("training", [True, False])
def test_a_gpu_gives_braindecodes_result(kind, training):
    net = network(kind).cuda().train(training)
    assert_same(net, trials(net).cuda())
    net.float()
    x = trials(net, dtype=torch.float32).cuda()
    expected = forward_pass(net)(x)
    with torch.autocast("cuda", torch.float16):
        torch.testing.assert_close(forward_pass(net)(x), expected)
