"""The maze and its rules."""

from dataclasses import dataclass, field

Cell = tuple[int, int]

UNDO = "undo"
STEPS = {"up": (-1, 0), "right": (0, 1), "down": (1, 0), "left": (0, -1)}
# The one route from S to G takes 35 moves.
PLAN = (
    "#############",
    "#S..#.......#",
    "#.#.#.###.#.#",
    "#.#...#...#.#",
    "#.#####.#####",
    "###.........#",
    "#G#########.#",
    "#...........#",
    "#############",
)


def _find(letter: str) -> Cell:
    return next((row, text.index(letter)) for row, text in enumerate(PLAN) if letter in text)


START, GOAL = _find("S"), _find("G")


@dataclass
class Game:
    """One way through the maze.

    Parameters
    ----------
    trail : list of (row, column), default=[START]
        The stack of cells that led here.
    moves, blocked, undos : int, default=0
        Counts of commands, by what they did.
    """

    trail: list[Cell] = field(default_factory=lambda: [START])
    moves: int = 0
    blocked: int = 0
    undos: int = 0

    @property
    def finished(self) -> bool:
        return self.trail[-1] == GOAL

    def play(self, command: str) -> None:
        """Take a step, or take the last one back. A blocked step is not stacked, so undo passes over it."""
        if self.finished:
            return
        if command == UNDO:
            if len(self.trail) > 1:
                self.trail.pop()
                self.undos += 1
            return
        row, column = (here + step for here, step in zip(self.trail[-1], STEPS[command], strict=True))
        if PLAN[row][column] == "#":
            self.blocked += 1
        else:
            self.trail.append((row, column))
            self.moves += 1
