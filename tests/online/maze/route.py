"""The way through the maze, read from its picture."""

LEGS = "right 2, down 2, right 2, up 2, right 4, down 2, left 2, down 2, right 4, down 2, left 10, up 1"
ROUTE = [way for way, count in map(str.split, LEGS.split(",")) for _ in range(int(count))]
