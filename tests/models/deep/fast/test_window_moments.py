import pytest
import torch
from torch.nn import functional as F

from mibci.models.deep.fast.window_moments import filtered_moments, window_moments


@pytest.mark.parametrize("length", [1, 2, 7, 64])
@pytest.mark.parametrize("n_times", [5, 300])
@pytest.mark.parametrize("offset", [0, 2e4])
def test_float32_moments_are_those_of_the_filtered_signal(length, n_times, offset):
    torch.manual_seed(0)
    x, kernels = 10 * torch.randn(3, 4, n_times) + offset, torch.randn(2, length)
    filtered = F.conv2d(x[:, None].double(), kernels[:, None, None].double(), padding=(0, length // 2))
    mean, variance = filtered_moments(window_moments(x, length), kernels)
    torch.testing.assert_close(mean, filtered.mean((0, 2, 3)).float(), rtol=1e-4, atol=1e-4)
    torch.testing.assert_close(variance, filtered.var((0, 2, 3), correction=0).float(), rtol=1e-4, atol=0)
