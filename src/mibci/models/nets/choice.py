"""Choose a module's forward pass."""

from torch import nn

from mibci.models.nets.base import ForwardPass
from mibci.models.nets.coverage import eegnet_gap, shallow_gap
from mibci.models.nets.eegnet import EEGNetPass
from mibci.models.nets.shallow import ShallowPass

# By name, since importing braindecode takes seconds.
_FAST = {
    "braindecode.models.eegnet.EEGNet": (eegnet_gap, EEGNetPass),
    "braindecode.models.shallow_fbcsp.ShallowFBCSPNet": (shallow_gap, ShallowPass),
}


def forward_pass(module: nn.Module, fast: bool = True) -> ForwardPass:
    """The fast pass for ``module`` if there is one and ``fast`` is true, else the module's own."""
    for kind in type(module).__mro__ if fast else ():
        if known := _FAST.get(f"{kind.__module__}.{kind.__qualname__}"):
            find_gap, fast_pass = known
            gap = find_gap(module) if type(module) is kind else f"{type(module).__name__} is a subclass of it"
            if gap is None:
                return fast_pass(module)
            return ForwardPass(module, f"{kind.__name__} runs braindecode's own forward pass, because {gap}.")
    return ForwardPass(module)
