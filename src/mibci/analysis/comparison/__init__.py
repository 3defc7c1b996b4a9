"""The comparison of runs: which belong together, their scores, and the tests between them."""
