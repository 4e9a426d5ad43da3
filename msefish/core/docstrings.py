"""The docstrings under a component's fields. They are read on demand, since reading them all slows every start."""

import ast
import inspect
import itertools
import textwrap
from functools import cache

from pydantic import BaseModel
from pydantic.fields import FieldInfo


def described_fields(cls: type[BaseModel]) -> dict[str, FieldInfo]:
    """A class's fields, each with the docstring of its nearest declaration as its `description`."""
    for name, field in cls.model_fields.items():
        texts = (_docstrings(base).get(name) for base in cls.__mro__ if base not in BaseModel.__mro__)
        field.description = field.description or next(filter(None, texts), None)
    return cls.model_fields


@cache
def _docstrings(cls: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    except (OSError, TypeError, SyntaxError):  # a class typed at a prompt has no source
        return {}
    return {
        ast.unparse(field.target): inspect.cleandoc(below.value.value)
        for field, below in itertools.pairwise(getattr(definition, "body", []))
        if isinstance(field, ast.AnnAssign)
        and isinstance(below, ast.Expr)
        and isinstance(below.value, ast.Constant)
        and isinstance(below.value.value, str)
    }
