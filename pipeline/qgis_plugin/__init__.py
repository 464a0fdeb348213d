"""A QGIS Processing plugin. It runs in QGIS's own Python, from 3.9 up, and so imports nothing of
evenreach: numba breaks there. The work is done by the `evenreach` command."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
