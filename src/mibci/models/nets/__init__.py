"""Forward passes for torch networks, with quicker ones for braindecode's EEGNet and ShallowFBCSPNet."""

from mibci.models.nets.base import ForwardPass, Preparation
from mibci.models.nets.choice import forward_pass

__all__ = ["ForwardPass", "Preparation", "forward_pass"]
