"""Forward passes for torch networks, with quicker ones for EEGNet, ShallowFBCSPNet and those that begin like them."""

from mibci.models.deep.fast.base import ForwardPass, Preparation
from mibci.models.deep.fast.choice import forward_pass

__all__ = ["ForwardPass", "Preparation", "forward_pass"]
