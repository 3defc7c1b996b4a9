"""Artefact handling, which sees no labels. docs/cleaning.md describes each step."""
