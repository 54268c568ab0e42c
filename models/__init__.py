"""The models that come with dfi: `richardson` and `shallow_water`."""

import importlib


def __getattr__(name: str) -> object:
    if name not in ("richardson", "shallow_water"):
        raise AttributeError(f"module 'dfi_models' has no attribute {name!r}")
    return importlib.import_module(f"dfi_models.{name}")
