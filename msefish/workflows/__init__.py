"""Each command as one function. It takes files or DataFrames, and returns a `Result` to read, show or save.

result = msefish.workflows.run("north_sea_cod", replicates=200)
result.tables["performance"]
result.save("results")
"""

import sys
from types import ModuleType

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _Namespace(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the module `run` would otherwise hide the function `run`.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Namespace
