"""Tells imageio of our plug-in, as imageio is imported.

imageio has no entry points. So `svmc_imageio.pth`, which Python reads as it starts, adds a finder
that comes here for `imageio.config` alone. Programs that do not use imageio import nothing by it.
Both are installed outside the package, so that a user's own folder named svmc cannot break imageio.
"""

from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def find_spec(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """The usual one, with a loader that registers the plug-in once the module has run."""
    spec = PathFinder.find_spec(name, path)
    loader: Any = spec and spec.loader
    if not hasattr(loader, "path"):  # a loader of one file is this module's alone
        return spec
    run = loader.exec_module

    def run_and_register(config: ModuleType) -> None:
        run(config)
        with suppress(AttributeError, TypeError):  # an imageio that we do not know must still work
            _register(config)

    loader.exec_module = run_and_register
    return spec


def _register(config: Any) -> None:
    """The plug-in's own module is imported only when a file needs it."""
    config.known_plugins["svmc"] = config.PluginConfig("svmc", "SvmcPlugin", "svmc.imageio_plugin")
    extension = config.FileExtension(extension=".svmc", priority=["svmc"], name="SVMC video")
    config.known_extensions[".svmc"] = [extension]
