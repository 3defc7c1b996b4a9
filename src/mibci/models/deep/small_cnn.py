"""A plain convolutional network, as a baseline for those that were designed for EEG."""

from torch import nn


def small_cnn(n_chans: int, n_outputs: int, n_maps: int = 16, kernel_length: int = 15, n_hidden: int = 32) -> nn.Module:
    """A plain CNN: two rounds of convolution and pooling over time, then two dense layers.

    Parameters
    ----------
    n_chans, n_outputs : int
        The numbers of channels and of classes. A model fills them in.
    n_maps : int, default=16
        Feature maps in each convolution.
    kernel_length : int, default=15
        In samples.
    n_hidden : int, default=32
        Units of the first dense layer.

    Returns
    -------
    torch.nn.Module
        From (batch, n_chans, n_times) to logits (batch, n_outputs).
    """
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
