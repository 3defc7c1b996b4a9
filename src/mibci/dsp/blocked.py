"""SciPy's ``sosfiltfilt`` as matrix products, which is several times quicker than a sample at a time.

The filter is linear in its input and its state. Over a block x of L samples that starts in state s:

    y = x T + s O        s' = x R + s A

The backward pass does the same to y reversed, with states u. Putting y in, both passes together give

    out = x T T~ + s O T~ + u O~        u' = x T R~ + s O R~ + u A

where ~ reverses the axes that are time. Only the states go from block to block; the rest is done for all at once.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal

BLOCK = 64
_AT_ONCE = 512  # So many blocks fit the processor's cache, and can then be overwritten with their output.


class _Operators(NamedTuple):
    steady: np.ndarray  # (n_states,): the state after an endless input of 1.
    carry: np.ndarray  # A
    pushes: np.ndarray  # [R, T R~]
    turned: np.ndarray  # O R~
    last: np.ndarray  # The last column of [T; O].
    output: np.ndarray  # [T T~; O T~; O~]


@lru_cache(maxsize=64)
def _operators(sections: bytes) -> _Operators:
    """SciPy filters each unit input and each unit state, and so supplies the matrices."""
    sos = np.frombuffer(sections).reshape(-1, 6).copy()
    units = np.eye(BLOCK + 2 * len(sos))
    start = units[:, BLOCK:].reshape(len(units), len(sos), 2).swapaxes(0, 1)
    response, end = signal.sosfilt(sos, units[:, :BLOCK], zi=start)
    end = end.swapaxes(0, 1).reshape(len(units), -1)
    output = np.concatenate([response @ response[:BLOCK][::-1, ::-1], response[BLOCK:, ::-1]])
    backward = response @ end[:BLOCK][::-1]
    pushes = np.hstack([end[:BLOCK], backward[:BLOCK]])
    return _Operators(signal.sosfilt_zi(sos).ravel(), end[BLOCK:], pushes, backward[BLOCK:], response[:, -1], output)


def blocked_filtfilt(sos: np.ndarray, x: np.ndarray, padlen: int, spans: np.ndarray | None = None) -> np.ndarray:
    """``sosfiltfilt(sos, x, padlen=padlen)``, in float64.

    Parameters
    ----------
    sos : ndarray of shape (n_sections, 6)
    x : ndarray of shape (n_chans, n_times)
    padlen : int
        Samples of odd extension at each end.
    spans : ndarray of shape (n, 2), optional
        First and past-the-last samples. If given, samples outside them may be left unfiltered.

    Returns
    -------
    ndarray of shape (n_chans, n_times)
    """
    ops, (n_chans, n_times) = _operators(sos.astype(float).tobytes()), x.shape
    n_blocks = -(-(n_times + 2 * padlen) // BLOCK)
    padded = np.empty((n_chans, n_blocks * BLOCK))
    first = padded.shape[1] - padlen - n_times
    body = padded[:, first : first + n_times]
    body[:] = x
    padded[:, first - padlen : first] = 2 * body[:, :1] - body[:, padlen:0:-1]
    padded[:, first + n_times :] = 2 * body[:, -1:] - body[:, -2::-1][:, :padlen]
    # The filter starts in the steady state of its first sample, so repeating it to fill a block changes nothing.
    padded[:, : first - padlen] = padded[:, first - padlen, None]

    blocks = padded.reshape(n_chans, n_blocks, BLOCK).swapaxes(0, 1)
    pushes = (padded.reshape(-1, BLOCK) @ ops.pushes).reshape(n_chans, n_blocks, 2, -1).transpose(2, 1, 0, 3)
    ahead = _carry(padded[:, :1] * ops.steady, pushes[0], ops.carry)
    last = np.concatenate([blocks[-1], ahead[-1]], axis=1) @ ops.last
    behind = _carry(last[:, None] * ops.steady, (pushes[1] + ahead @ ops.turned)[::-1], ops.carry)[::-1]

    needed = np.zeros(n_blocks, dtype=bool)
    for start, stop in [(0, n_times)] if spans is None else spans:
        needed[(first + start) // BLOCK : -(-(first + stop) // BLOCK)] = True
    for part in np.array_split(np.flatnonzero(needed), needed.sum() * n_chans // _AT_ONCE + 1):
        inputs = np.concatenate([blocks[part], ahead[part], behind[part]], axis=2)
        blocks[part] = (inputs.reshape(-1, len(ops.output)) @ ops.output).reshape(len(part), n_chans, BLOCK)
    return body


def _carry(state: np.ndarray, pushes: np.ndarray, carry: np.ndarray) -> np.ndarray:
    """The state on entering each block, from ``s' = s A + push``. pushes: (n_blocks, n_chans, n_states)."""
    states = np.concatenate([state[None], pushes[:-1]])
    for before, after in pairwise(states):
        after += before.dot(carry)
    return states
