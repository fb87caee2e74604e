"""Settings chosen by `kind`: policies, rules and users' plug-ins."""

import hashlib
import importlib
import inspect
import marshal
import pkgutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ValidationInfo, ValidatorFunctionWrapHandler, model_validator

from alm_abm.confinement import refuse_plug_in
from alm_abm.errors import InputError
from alm_abm.settings import SettingError, Settings, suggest

T = TypeVar("T")


def bundled_names(package: str) -> list[str]:
    """The names that a package offers: one a module, unless it starts with an underscore."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(m.name.replace("_", "-") for m in modules if not m.name.startswith("_"))


def bundled_module(package: str, name: str, noun: str) -> ModuleType:
    """The module of `package` that users call `name`."""
    names = bundled_names(package)
    if name not in names:
        raise InputError(f"there is no {noun} '{name}'. {suggest(str(name), names)}")
    return importlib.import_module(f"{package}.{name.replace('-', '_')}")


def bundled_class(package: str, name: str, base: type[T], noun: str) -> type[T]:
    """The one subclass of `base` that the module called `name` defines."""
    module = bundled_module(package, name, noun)
    (found,) = (
        member
        for _, member in inspect.getmembers(module, inspect.isclass)
        if issubclass(member, base) and member.__module__ == module.__name__
    )
    return found


class Component(Settings):
    """A member of a family of interchangeable parts.

    A direct subclass is a family. Its bundled kinds are the modules of its `package`; any
    other kind is a subclass, passed as an object or named as `module:Class`.
    """

    package: ClassVar[str]
    default_kind: ClassVar[str]
    shorthand = "kind"

    @property
    def kind(self) -> str:
        """The name by which a scenario file asks for this class."""
        cls = type(self)
        parent, _, module = cls.__module__.rpartition(".")
        if parent == cls.package:
            return module.replace("_", "-")
        return f"{cls.__module__}:{cls.__qualname__}"

    @classmethod
    def of_kind(cls, kind: Any) -> type["Component"]:
        """The class that `kind` names within this family."""
        try:
            if isinstance(kind, str):
                plain = ":" not in kind
                kind = bundled_class(cls.package, kind, cls, "kind") if plain else _plug_in(kind)
        except InputError as error:
            raise SettingError("kind", str(error)) from None
        if not (isinstance(kind, type) and issubclass(kind, cls)):
            raise SettingError("kind", f"{kind!r} is not a subclass of {cls.__name__}.")
        return kind

    @model_validator(mode="wrap")
    @classmethod
    def _dispatch(
        cls, value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        if Component not in cls.__bases__ or not isinstance(value, str | Mapping):
            return handler(value)
        data = dict(cls.expand(value))
        chosen = cls.of_kind(data.pop("kind", cls.default_kind))
        return chosen.model_validate(data, context=info.context)


def _plug_in(reference: str) -> Any:
    refuse_plug_in(reference)
    module, _, name = reference.partition(":")
    here = str(Path.cwd())
    if here not in sys.path:
        sys.path.append(here)  # a console script, unlike `python -m`, does not look here
    try:
        return pkgutil.resolve_name(f"{module}:{name}")
    except Exception as error:
        raise InputError(
            f"cannot load '{reference}' ({type(error).__name__}: {error}). "
            "The module must be installed or lie in the working directory."
        ) from error


def to_data(value: Any, *, keep_classes: bool = False) -> Any:
    """Settings as plain data that validates to equal settings.

    With `keep_classes`, a plug-in's kind is its class, which need not be importable.
    """
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        data = {
            name: to_data(item, keep_classes=keep_classes)
            for name, item in value
            if item is not None or fields[name].default is not None
        }
        if isinstance(value, Component):
            return {
                "kind": type(value) if keep_classes and ":" in value.kind else value.kind
            } | data
        return data
    if isinstance(value, Mapping):
        return {key: to_data(item, keep_classes=keep_classes) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_data(item, keep_classes=keep_classes) for item in value]
    return str(value) if isinstance(value, Path) else value


def walk(value: Any) -> Iterator[Any]:
    """Every model and leaf in a settings tree."""
    yield value
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from walk(item)


def source_hash(cls: type) -> str:
    """A hash of a plug-in: its files, and the code of classes that have no file."""
    digest = hashlib.sha256()
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] in {"alm_abm", "pydantic", "builtins"}:
            continue
        file = getattr(sys.modules.get(base.__module__), "__file__", None)
        if file and Path(file).is_file():
            digest.update(Path(file).read_bytes())
            continue
        for member in vars(base).values():
            if inspect.isfunction(member):
                digest.update(marshal.dumps(member.__code__))
    return digest.hexdigest()
