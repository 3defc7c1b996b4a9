"""Putting a study's products in the cache, on several cores."""

from collections.abc import Callable, Sequence
from contextlib import closing

from mibci.data.piece import Piece, Product
from mibci.parallel import Killed, affordable_workers, can_fork, forked_map, threads

# Reading and filtering hold about this many float64 copies of a recording.
COPIES = 8
# Fewer recordings than this do not repay the start of the workers.
FEWEST_TO_FORK = 4


def fill_cache(
    pieces: Sequence[Piece], products: Sequence[Product], workers: int | None, advance: Callable[[], None]
) -> None:
    """Make what the cache lacks. ``advance`` is called once for each piece."""
    missing = []
    for piece in pieces:
        if piece.has(products):
            advance()
        else:
            missing.append(piece)
    if not missing:
        return
    # The first is done here, so that the workers inherit its imports. One thread gives the rounding that they do.
    first, *rest = missing
    with threads(1):
        first.make(products)
        advance()
        count = workers or affordable_workers(COPIES * 8 * len(first.eeg) * first.facts["n_times"])
        if count > 1 and len(rest) >= FEWEST_TO_FORK and can_fork():
            rest = _in_workers(rest, products, count, advance)
        for piece in rest:
            piece.make(products)
            advance()


def _in_workers(
    pieces: list[Piece], products: Sequence[Product], count: int, advance: Callable[[], None]
) -> list[Piece]:
    """Returns the pieces whose worker was killed; memory may suffice for them one at a time."""
    killed = []
    with closing(forked_map(lambda index: pieces[index].make(products), range(len(pieces)), count)) as results:
        for index, result in results:
            if isinstance(result, Killed):
                killed.append(pieces[index])
            else:
                pieces[index].adopt(products, *result)
                advance()
    return killed
