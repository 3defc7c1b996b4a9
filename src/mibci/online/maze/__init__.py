"""A maze that is steered by decoded commands."""
