"""Other libraries' methods, each given the same black box as ours."""

from collections.abc import Callable
from importlib import import_module, metadata

from benchmarks.rivals.black_box import Answer, BlackBox

Rival = Callable[[BlackBox, int, float], Answer]
"""Takes the limit state, the seed and the target c.o.v."""

RIVALS = [
    "openturns.form",
    "openturns.form_is",
    "openturns.subset",
    "openturns.cross_entropy",
    "pystra.active_learning",
]
_OLDEST_MAJOR_VERSION = {"openturns": 1, "pystra": 2}


def is_installed(name: str) -> bool:
    library = name.partition(".")[0]
    try:
        return int(metadata.version(library).partition(".")[0]) >= _OLDEST_MAJOR_VERSION[library]
    except metadata.PackageNotFoundError:
        return False


def load(name: str) -> Rival:
    library, method = name.split(".")
    return getattr(import_module(f"{__name__}.{library}"), method)
