"""Indicators from survey data: biological, spatial, swept-area biomass and reproductive rate."""

import lazy_loader

# The loop's signals need this package but not pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
