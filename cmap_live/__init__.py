"""Learn who in one camera view is who in another.

The names in `__all__` are the Python API. Every submodule is internal and may change.
"""
