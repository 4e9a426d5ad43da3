"""Manage fish stocks from research surveys.

import msefish

results = msefish.run(msefish.load("north_sea_cod"))
print(msefish.performance(results))
"""

import lazy_loader

from msefish._version import __version__ as __version__

# The names are listed in `__init__.pyi`. Each loads when first used, so that `msefish --help` answers at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
