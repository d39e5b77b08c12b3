"""Stochastic selection reversal: invasion probabilities of competing phenotypes.

The names in `__all__` are the public interface. Every submodule is private, and may change.
"""

import lazy_loader

# The names are listed in __init__.pyi. Each is imported on first use, so `ssr --help` is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
