import pytest
import torch
from torch.nn import functional as F

from mibci.models.deep.fast.correlation import correlate, correlate_spectrum, padded_spectrum


@pytest.mark.parametrize("length", [1, 2, 5, 8, 33])
@pytest.mark.parametrize("n_times", [1, 7, 28, 29, 32])
@pytest.mark.parametrize("from_spectrum", [False, True])
def test_correlation_is_a_padded_depthwise_convolution(length, n_times, from_spectrum):
    torch.manual_seed(0)
    inputs = [torch.randn(shape).double().requires_grad_() for shape in ((2, 3, n_times), (3, length), (3,))]
    x, kernels, offset = inputs
    expected = F.conv1d(x, kernels[:, None], offset, padding=length // 2, groups=3)
    y = (
        correlate_spectrum(padded_spectrum(x, length), n_times, kernels, offset)
        if from_spectrum
        else correlate(*inputs)
    )
    torch.testing.assert_close(y, expected)
    grad = torch.randn_like(expected)
    torch.testing.assert_close(torch.autograd.grad(y, inputs, grad), torch.autograd.grad(expected, inputs, grad))
