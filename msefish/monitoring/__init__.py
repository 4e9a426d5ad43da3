"""Trends, control charts and the diagnosis of indicator series."""

import lazy_loader

# `diagnose` needs pandas, which the loop's alarms should not wait for.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
