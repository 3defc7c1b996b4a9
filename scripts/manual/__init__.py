"""What builds the manual: the generated reference, the tutorials' output, and the site."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
