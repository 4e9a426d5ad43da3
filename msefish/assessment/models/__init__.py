"""Population models fitted to surveys, with or without catches, for real data and inside the loop."""

import lazy_loader

# The names are listed in `__init__.pyi`. A run that fits one model, or none, need not load them all.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
