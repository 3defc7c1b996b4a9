"""SciPy's ``sosfiltfilt`` as matrix products, which is several times quicker than a sample at a time.

The filter is linear in its input and its state. Over a block x of L samples that starts in state s:

    y = x T + s O        s' = x R + s A

The backward pass does the same to y reversed, with states u. Putting y in, both passes together give

    out = x T T~ + s O T~ + u O~        u' = x T R~ + s O R~ + u A

where ~ reverses the axes that are time. Only the states go from block to block; the rest is done for all at once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal

BLOCK = 64
_AT_ONCE = 512  # So many blocks fit the processor's cache, and can then be overwritten with their output.


class _Operators(NamedTuple):
    steady: np.ndarray  # (n_states,): the state after an endless input of 1.
    carry: np.ndarray  # A
    forward: np.ndarray  # R
    backward: np.ndarray  # [T; O] R~, from a block and its forward state.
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
    return _Operators(signal.sosfilt_zi(sos).ravel(), end[BLOCK:], end[:BLOCK], backward, response[:, -1], output)


def blocked_filtfilt(sos: np.ndarray, x: np.ndarray, padlen: int) -> np.ndarray:
    """``sosfiltfilt(sos, x, padlen=padlen)`` for x (n_chans, n_times), in float64."""
    ops, (n_chans, n_times) = _operators(sos.astype(float).tobytes()), x.shape
    n_states, n_blocks = len(ops.steady), -(-(n_times + 2 * padlen) // BLOCK)
    padded = np.empty((n_chans, n_blocks * BLOCK))
    first = padded.shape[1] - padlen - n_times
    body = padded[:, first : first + n_times]
    body[:] = x
    padded[:, first - padlen : first] = 2 * body[:, :1] - body[:, padlen:0:-1]
    padded[:, first + n_times :] = 2 * body[:, -1:] - body[:, -2::-1][:, :padlen]
    # The filter starts in the steady state of its first sample, so repeating it to fill a block changes nothing.
    padded[:, : first - padlen] = padded[:, first - padlen, None]

    blocks = padded.reshape(-1, BLOCK)
    states = np.empty((len(blocks), 2 * n_states))
    ahead, behind = states[:, :n_states], states[:, n_states:]
    ahead[:] = _carry(padded[:, :1] * ops.steady, (blocks @ ops.forward).reshape(n_chans, n_blocks, -1), ops.carry, 1)
    ends = slice(n_blocks - 1, None, n_blocks)
    last = blocks[ends] @ ops.last[:BLOCK] + ahead[ends] @ ops.last[BLOCK:]
    pushes = blocks @ ops.backward[:BLOCK] + ahead @ ops.backward[BLOCK:]
    behind[:] = _carry(last[:, None] * ops.steady, pushes.reshape(n_chans, n_blocks, -1), ops.carry, -1)
    for start in range(0, len(blocks), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        blocks[rows] = np.concatenate([blocks[rows], states[rows]], axis=1) @ ops.output
    return body


def _carry(state: np.ndarray, pushes: np.ndarray, carry: np.ndarray, direction: int) -> np.ndarray:
    """The state on entering each block, from ``s' = s A + push``. pushes: (n_chans, n_blocks, n_states)."""
    states = np.empty_like(pushes)
    for block in range(pushes.shape[1])[::direction]:
        states[:, block] = state
        state = state @ carry + pushes[:, block]
    return states.reshape(-1, pushes.shape[2])
