"""The one door: whatever a config's model name stands for, it leaves here as a recipe."""

import importlib
import importlib.machinery
import sys
from functools import reduce
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from dfi._core.errors import InputError, choose, under
from dfi._experiments.setup.bare import recipe_for
from dfi._recipes import Recipe

_found_beside: dict[str, Path] = {}  # modules imported from beside a config, and from where


def find_recipe(name: str, folder: Path, dt: float | None) -> tuple[str, type[Recipe]]:
    """The name as it is properly spelled, and its recipe. Importing a module runs its code."""
    with under("name"):
        name, target = _find(name, folder)
    is_recipe = isinstance(target, type) and issubclass(target, Recipe)
    return name, target if is_recipe else recipe_for(target, dt)


def _find(name: str, folder: Path) -> tuple[str, Any]:
    if ":" not in name:
        installed = {point.name: point for point in entry_points(group="dfi.models")}
        try:
            name = choose("model", name, sorted(installed))
        except InputError as error:
            raise InputError(f"{error} For a model of your own, write my_module:MyModel.") from None
        return name, installed[name].load()
    module_name, _, attribute = (part.strip() for part in name.rpartition(":"))
    module = _import(module_name.removesuffix(".py"), folder)
    try:
        return name, reduce(getattr, attribute.split("."), module)
    except AttributeError:
        names = [n for n, v in vars(module).items() if callable(v) and not n.startswith("_")]
        return name, getattr(module, choose(f"name in {module_name}", attribute, names))


def _import(name: str, folder: Path) -> Any:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is not a module's name. Put the module beside the config.")
    package = name.partition(".")[0]
    importlib.invalidate_caches()
    spec = importlib.machinery.PathFinder.find_spec(package, [str(folder)])
    if spec and _found_beside.get(package, folder) != folder:  # another config's namesake
        for loaded in [n for n in sys.modules if n.partition(".")[0] == package]:
            del sys.modules[loaded]
    loaded_from = getattr(sys.modules.get(package), "__file__", None)
    if spec and spec.origin and package in sys.modules:
        if loaded_from is None or Path(loaded_from).resolve() != Path(spec.origin).resolve():
            raise InputError(
                f"Python already has a module named {package!r}. Rename {spec.origin}."
            )
    elif spec:
        _found_beside[package] = folder
    sys.path.insert(0, str(folder))
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name not in (name, package):
            raise InputError(f"Importing {name} failed: {error}. Install it.") from error
        raise InputError(
            f"There is no module {name!r} in {folder} or installed. Put {package}.py there."
        ) from error
    finally:
        sys.path.remove(str(folder))
