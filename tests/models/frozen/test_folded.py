import numpy as np
import pytest
import torch
from braindecode.models import EEGNet, ShallowFBCSPNet
from torch import nn

from mibci.models.deep.fast import forward_pass
from mibci.models.deep.fast.folding import fold


def trained(kind, n_chans, n_times, **options):
    """Every weight and statistic away from its starting value."""
    torch.manual_seed(0)
    network = kind(n_chans=n_chans, n_outputs=3, n_times=n_times, **options)
    for name, value in network.state_dict().items():
        if value.is_floating_point():
            value.uniform_(0.5, 2) if name.endswith("running_var") else value.normal_(0, 0.3)
    return network.eval()


@pytest.mark.parametrize(
    ("kind", "n_chans", "n_times", "options"),
    [
        (EEGNet, 8, 256, {}),
        (EEGNet, 1, 131, {"kernel_length": 31, "F1": 4, "D": 3, "F2": 5, "depthwise_kernel_length": 7}),
        (EEGNet, 3, 200, {"final_layer_with_constraint": True}),
        (ShallowFBCSPNet, 8, 256, {}),
        (ShallowFBCSPNet, 2, 99, {"batch_norm": False}),
        (ShallowFBCSPNet, 3, 301, {"filter_time_length": 64, "pool_time_length": 20, "pool_time_stride": 7}),
    ],
)
def test_a_folded_network_gives_braindecodes_logits(kind, n_chans, n_times, options):
    network = trained(kind, n_chans, n_times, **options)
    x = 20 * torch.randn(5, n_chans, n_times)
    x[0] = 0
    folded = fold(forward_pass(network), scale=0.05)
    np.testing.assert_allclose(folded.logits(x.numpy()), network(0.05 * x).detach(), atol=2e-4)


@pytest.mark.parametrize(
    ("kind", "options"),
    [(EEGNet, {"activation": nn.ReLU}), (EEGNet, {"pool_mode": "max"}), (ShallowFBCSPNet, {"pool_mode": "max"})],
)
def test_a_network_with_other_layers_is_not_folded(kind, options):
    assert fold(forward_pass(trained(kind, 4, 256, **options)), 1.0) is None
