"""Checks settings and parameters with pydantic, and turns its errors into short messages."""

from collections.abc import Mapping
from typing import Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from tnep.model.errors import InputError, unknown

STRICT = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
Model = TypeVar("Model", bound=BaseModel)


def _builtin(value: object) -> object:
    """Convert NumPy values and tuples to the Python values and lists that strict checks expect."""
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _normalised(model: type[BaseModel], name: str, value: object) -> object:
    """Accept a word from a fixed set of choices in any letter case."""
    field = model.model_fields.get(name)
    if field and isinstance(value, str):
        for kind in (field.annotation, *get_args(field.annotation)):
            words = get_args(kind) if get_origin(kind) is Literal else ()
            if value not in words and value.lower() in words:
                return value.lower()
    return _builtin(value)


def validated(model: type[Model], values: Mapping[str, object], prefix: str) -> Model:
    try:
        return model.model_validate(
            {name: _normalised(model, name, value) for name, value in values.items()}
        )
    except ValidationError as error:
        messages: dict[str, str] = {}
        for detail in error.errors():
            name = str(detail["loc"][0])
            if detail["type"] == "extra_forbidden":
                message = str(unknown(f"{prefix} parameter", name, model.model_fields))
            elif detail["type"] == "missing":
                message = f"{prefix}.{name} needs a value"
            else:
                message = f"{prefix}.{name}={values[name]!r}: {detail['msg'].lower()}"
            messages.setdefault(name, message)
        raise InputError("\n".join(messages.values())) from None
