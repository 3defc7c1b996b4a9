"""How much a decoder conveys."""

import math


def transfer_rate(n_classes: int, accuracy: float, seconds: float) -> float:
    """Bits a minute for one decision every ``seconds`` (Wolpaw et al., 1998); 0 at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = math.log2(n_classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1))
    return 60 * bits / seconds
