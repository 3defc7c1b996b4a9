"""``data.KEY=VALUE`` arguments of the commands that read files without making a job."""

from collections.abc import Sequence
from typing import Any

from mibci.errors import InputError, listing, nearest


def file_settings(texts: Sequence[str], known: Sequence[str]) -> dict[str, Any]:
    """The values by their keys, which like ``known`` have no ``data.`` before them."""
    from mibci.cli.overrides import parse_override
    from mibci.experiment.config.objects import resolve

    keys, settings = [f"data.{key}" for key in known], {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"{text} is one argument too many.\nGive one recording, and settings as data.KEY=VALUE.")
        override = parse_override(text, sweep=False)
        if override.key not in keys:
            raise InputError(
                f"{override.key} is not a setting of this command.{nearest(override.key, keys)}\n"
                f"Choose from: {listing(keys, 30)}."
            )
        settings[override.key.removeprefix("data.")] = override.values[0].value
    return resolve(settings)
