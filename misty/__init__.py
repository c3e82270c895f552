"""Misty finds cell populations in cytometry data.

The names in `__all__` are the public interface. Everything under an underscore is private.
"""

from importlib import import_module as _import_module

from misty._base.errors import InputError, InputWarning
from misty._base.version import __version__ as __version__

__all__ = [
    "InputError",
    "InputWarning",
    "cluster",
    "genotype",
    "learn",
    "load",
    "read_fcs",
    "read_gating",
    "read_model",
]

# Every workflow job imports this package, and must not pay for NumPy, pandas or numba here.
_HOMES = {
    "cluster": "misty._api.cluster",
    "genotype": "misty._api.genotype",
    "learn": "misty._api.learn",
    "load": "misty._api.load",
    "read_fcs": "misty._api.read_fcs",
    "read_gating": "misty._api.gating",
    "read_model": "misty._api.learn",
}

TYPE_CHECKING = False
if TYPE_CHECKING:
    from misty._api.cluster import cluster
    from misty._api.gating import read_gating
    from misty._api.genotype import genotype
    from misty._api.learn import learn, read_model
    from misty._api.load import load
    from misty._api.read_fcs import read_fcs
del TYPE_CHECKING


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'misty' has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
