"""A plain convolutional network, as a baseline for those that were designed for EEG."""

from torch import nn


def small_cnn(n_chans: int, n_outputs: int, n_maps: int = 16, kernel_length: int = 15, n_hidden: int = 32) -> nn.Module:
    """Two rounds of convolution and pooling over time, then two dense layers."""
    return nn.Sequential(
        nn.Conv1d(n_chans, n_maps, kernel_length, padding="same"),
        nn.BatchNorm1d(n_maps),
        nn.ReLU(),
        nn.MaxPool1d(4),
        nn.Conv1d(n_maps, n_maps, kernel_length, padding="same"),
        nn.BatchNorm1d(n_maps),
        nn.ReLU(),
        nn.AdaptiveAvgPool1d(4),
        nn.Flatten(),
        nn.Dropout(0.5),
        nn.Linear(4 * n_maps, n_hidden),
        nn.ReLU(),
        nn.Linear(n_hidden, n_outputs),
    )
