"""The base of every part of a scenario: a frozen, validated class whose fields are its TOML table."""

import importlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    SerializationInfo,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from msefish.core.docstrings import described_fields
from msefish.core.errors import InputError, suggest
from msefish.core.fields import SCALAR
from msefish.core.messages import InvalidFields, describe_errors

MOST_LEVELS = 64
TOO_DEEP = (
    f"nests too deeply. The limit is {MOST_LEVELS} levels of tables, lists and dotted keys, "
    "which allows for 30 rules within one another."
)


class Component(BaseModel):
    """A frozen, validated table of settings. Unknown fields are errors.

    A family, such as the rules, is declared as `class Rule(Component, family="msefish.rules")`, naming the
    namespace that lists its built-in members. A member is `class Halve(Rule, type="halve")`; without `type` it takes
    its class name in snake case. Abstract classes, those whose name starts with `_`, and those declared
    with `listed=False` are not members.

    What changes during a run never lives here, since blocks share one instance across threads.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    type_name: ClassVar[str | None] = None
    default_type: ClassVar[str | None] = None
    _family: ClassVar[Any] = None
    _namespace: ClassVar[str] = ""
    _members: ClassVar[dict[str, Any]] = {}

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InvalidFields.reworded(error, fields) from None

    # Tells pydantic that it need not call this for the components within a component.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def __eq__(self, other: object) -> bool:
        """Whether both have the same type and values, whichever of them were left to their defaults."""
        return _same(self, other) if isinstance(other, Component) else NotImplemented

    def __init_subclass__(
        cls, family: str | None = None, type: str | None = None, listed: bool = True, **kwargs: Any
    ) -> None:
        super().__init_subclass__(**kwargs)

    @classmethod
    def __pydantic_init_subclass__(
        cls, family: str | None = None, type: str | None = None, listed: bool = True, **_: Any
    ) -> None:
        cls.type_name = None
        if family is not None:
            cls._family, cls._namespace, cls._members = cls, family, {}
            if type is not None:
                cls._join_family(type)
        elif cls._family and listed and not cls.__abstractmethods__ and not cls.__name__.startswith("_"):
            cls._join_family(type or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower())

    @classmethod
    def _join_family(cls, name: str) -> None:
        if not is_built_in(cls) and is_built_in(cls.members().get(name, cls)):
            raise InputError(
                f"{cls.__name__} takes the type '{name}', which is built in. "
                f'Give it another: class {cls.__name__}({cls._family.__name__}, type="my_{name}").'
            )
        cls.type_name = name
        cls._members[name] = cls

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        found = handler(schema)
        properties = handler.resolve_ref_schema(found).get("properties", {})
        for name, field in described_fields(cls).items():
            if field.description and name in properties:
                properties[name].setdefault("description", field.description)
        return found

    @classmethod
    def is_family(cls) -> bool:
        """Whether this class stands for a choice of types."""
        return cls is cls._family

    @classmethod
    def members(cls) -> dict[str, Any]:
        """Every member of this family by type, the built-in ones and those that users have imported."""
        namespace = importlib.import_module(cls._namespace)
        for name in namespace.__all__:
            getattr(namespace, name)  # A lazy namespace imports a class when it is first asked for.
        return dict(cls._members)

    @classmethod
    def _member(cls, name: Any) -> Any:
        if isinstance(name, str) and name in cls._members:
            return cls._members[name]
        members = cls.members()
        if name is None:
            raise ValueError(f"needs a 'type'. Choose from: {', '.join(sorted(members))}.")
        if str(name) not in members:
            raise ValueError(
                f"unknown type '{name}'. {suggest(str(name), members)} A class of your own needs --plugin FILE.py."
            )
        return members[name]

    @model_validator(mode="wrap")
    @classmethod
    def _pick_member(cls, data: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if not isinstance(data, Mapping):
            return handler(data)
        fields = {key: _plain(value) for key, value in data.items()}
        if cls._family is not None:
            name = fields.pop("type", cls.type_name or cls.default_type)
            if cls.is_family() and (name is None or name != cls.type_name):
                return cls._member(name).model_validate(fields)
            if cls.type_name is not None and name != cls.type_name:
                raise ValueError(f"type must be '{cls.type_name}' here, not '{name}'.")
        if unknown := [str(key) for key in fields if key not in cls.model_fields]:
            raise ValueError(
                " ".join(f"unknown field '{key}'. {suggest(key, cls.model_fields)}" for key in unknown)
            )
        for key, value in fields.items():
            if isinstance(value, bool) and "bool" not in str(cls.model_fields[key].annotation):
                raise ValueError(f"{key}: should be a value, not {str(value).lower()}.")
        return handler(fields)

    @model_serializer(mode="plain")
    def _dump(self, options: SerializationInfo) -> dict[str, Any]:
        """For `model_dump`, which would otherwise give only the fields that a whole family shares."""
        table: dict[str, Any] = {} if self.type_name is None else {"type": self.type_name}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if not (
                (options.exclude_unset and name not in self.model_fields_set)
                or (options.exclude_none and value is None)
                or (options.exclude_defaults and _same(value, field.get_default(call_default_factory=True)))
            ):
                table[name] = _dumped(value, options)
        return table

    def to_table(self, *, defaults: bool = True) -> dict[str, Any]:
        """The plain table that builds this component again; without `defaults`, only the fields given."""
        table: dict[str, Any] = {} if self.type_name is None else {"type": self.type_name}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            wanted = defaults or name in self.model_fields_set
            if wanted and (value is not None or field.default is not None):
                table[name] = _to_table(value, defaults)
        return table

    def children(self) -> Iterator["Component"]:
        """The components that its fields hold."""
        for name in type(self).model_fields:
            if not isinstance(value := getattr(self, name), SCALAR):
                items = list(value.values()) if isinstance(value, dict) else value
                for item in items if isinstance(items, tuple | list) else [items]:
                    if not isinstance(item, SCALAR) and isinstance(item, Component):
                        yield item

    def parts(self) -> Iterator["Component"]:
        """This component and every one within it, at any depth."""
        yield self
        for child in self.children():
            yield from child.parts()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with some fields replaced, each named by its path: `{"rule.max_change": 0.1}`."""
        copy: Any = self
        for path, value in changes.items():
            if path.count(".") >= MOST_LEVELS:
                raise InputError(f"{path:.60}…: {TOO_DEEP}")
            copy = _replace(copy, path.split("."), value, path)
        try:
            return _rebuild(copy)
        except ValidationError as error:
            raise InputError(describe_errors(error, _to_table(copy, False))) from None


def is_built_in(cls: type) -> bool:
    """Whether a class is part of msefish, and not a user's own."""
    return cls.__module__.startswith("msefish.")


def users_classes(*components: Component) -> set[type[Component]]:
    """The user's own classes among some components and their parts, with their own base classes."""
    classes = {base for component in components for part in component.parts() for base in type(part).__mro__}
    return {cls for cls in classes if issubclass(cls, Component) and not is_built_in(cls)}


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _to_table(value: Any, defaults: bool) -> Any:
    if isinstance(value, SCALAR):
        return value
    if isinstance(value, Component):
        return value.to_table(defaults=defaults)
    if isinstance(value, Mapping):
        return {str(key): _to_table(item, defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_table(item, defaults) for item in value]
    return value


def _dumped(value: Any, options: SerializationInfo) -> Any:
    if isinstance(value, Component):
        return value._dump(options)
    if isinstance(value, Mapping):
        return {key: _dumped(item, options) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_dumped(item, options) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def _same(one: Any, other: Any) -> bool:
    """Equality under which a gap (NaN) equals a gap, and nothing changes by being written to a file."""
    if one is other:
        return True
    if isinstance(one, Component) and isinstance(other, Component):
        return type(one) is type(other) and all(
            _same(getattr(one, name), getattr(other, name)) for name in type(one).model_fields
        )
    one, other = (
        _to_table(each, False) if isinstance(each, Component) else _plain(each) for each in (one, other)
    )
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        one, other = ({str(key): item for key, item in each.items()} for each in (one, other))
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other or (one != one and other != other))


def value_at(node: Any, path: str) -> Any:
    """What a dotted path leads to within a component, or None if to nothing."""
    keys = path.split(".")
    while keys and node is not None:
        items = dict(node) if isinstance(node, Component | Mapping) else {}
        items = dict(enumerate(node)) if isinstance(node, list | tuple) else items
        table = {str(name): item for name, item in items.items()}
        key, keys = _first_key(table, keys)
        node = table.get(key)
    return node


def _first_key(node: Any, keys: list[str]) -> tuple[str, list[str]]:
    """The first step of a path, and the rest. A name may itself hold dots, so the longest that fits wins."""
    lengths = range(len(keys), 0, -1) if isinstance(node, Mapping) else ()
    length = next((n for n in lengths if ".".join(keys[:n]) in node), 1)
    return ".".join(keys[:length]), keys[length:]


class _Opened(dict[str, Any]):
    """A component's given fields, open for change, which remember their class."""

    def __init__(self, component: Component) -> None:
        super().__init__({name: getattr(component, name) for name in component.model_fields_set})
        self.cls = type(component)
        self.defaults = dict(component)


def _replace(node: Any, keys: list[str], value: Any, path: str) -> Any:
    if not keys:
        return _plain(value)
    key, rest = _first_key(node, keys)
    if isinstance(node, Component):
        node = _Opened(node)
    if isinstance(node, _Opened):
        if key not in node.defaults:
            hint = (
                "Replace the whole table to change its type."
                if key == "type"
                else suggest(key, node.defaults)
            )
            raise InputError(f"{path}: there is no field '{key}'. {hint}")
        node[key] = _replace(node.get(key, node.defaults[key]), rest, value, path)
        return node
    if isinstance(node, list | tuple) and key.isdecimal() and int(key) < len(node):
        return [_replace(item, rest, value, path) if i == int(key) else item for i, item in enumerate(node)]
    if isinstance(node, Mapping):
        table = {str(name): item for name, item in node.items()}
        if rest and key not in table:
            raise InputError(f"{path}: there is no '{key}'. {suggest(key, table)}")
        return {**table, key: _replace(table.get(key), rest, value, path)}
    raise InputError(f"{path}: what stands before '{key}' is not a table that holds it. Replace it whole.")


def _rebuild(node: Any) -> Any:
    def unwrap(item: Any) -> Any:
        if isinstance(item, _Opened):
            named = {} if item.cls.type_name is None else {"type": item.cls.type_name}
            return {**named, **{key: unwrap(value) for key, value in item.items()}}
        if isinstance(item, dict):
            return {key: unwrap(value) for key, value in item.items()}
        return [unwrap(value) for value in item] if isinstance(item, list) else item

    return node.cls.model_validate(unwrap(node)) if isinstance(node, _Opened) else node
