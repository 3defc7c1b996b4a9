from online.maze.route import ROUTE

from mibci.online.maze.game import GOAL, PLAN, START, STEPS, Game


def played(*commands):
    game = Game()
    for command in commands:
        game.play(command)
    return game


def test_the_shortest_route_takes_35_moves():
    reached, distance = {START}, 0
    while GOAL not in reached:
        near = {(row + down, column + right) for row, column in reached for down, right in STEPS.values()}
        reached |= {(row, column) for row, column in near if PLAN[row][column] != "#"}
        distance += 1
    assert distance == len(ROUTE) == 35
    assert played(*ROUTE).finished
    assert not played(*ROUTE[:-1]).finished


def test_undo_takes_back_the_last_move_that_was_not_blocked():
    game = played("right", "right", "up", "undo")
    assert (game.trail, game.moves, game.blocked, game.undos) == ([(1, 1), (1, 2)], 2, 1, 1)


def test_a_step_back_is_a_move_that_can_be_undone():
    assert played("right", "left", "undo").trail[-1] == (1, 2)


def test_undo_on_an_empty_stack_does_nothing():
    assert played("undo") == Game()


def test_nothing_moves_after_the_goal():
    assert played(*ROUTE, "undo", "down") == played(*ROUTE)
