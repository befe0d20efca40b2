"""Options and parameters checked by pydantic, with its errors put in our words."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from tnep.model.errors import InputError, unknown

STRICT = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
Model = TypeVar("Model", bound=BaseModel)


def _builtin(value: Any) -> Any:
    """NumPy values and tuples as the Python values and lists that strict checks expect."""
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _as_spelled(model: type[BaseModel], name: str, value: Any) -> Any:
    """One of a fixed set of words, in any letter case."""
    field = model.model_fields.get(name)
    if field and isinstance(value, str):
        for kind in (field.annotation, *get_args(field.annotation)):
            words = get_args(kind) if get_origin(kind) is Literal else ()
            if value not in words and value.lower() in words:
                return value.lower()
    return _builtin(value)


def validated(model: type[Model], values: Mapping[str, Any], prefix: str) -> Model:
    try:
        return model.model_validate(
            {name: _as_spelled(model, name, value) for name, value in values.items()}
        )
    except ValidationError as error:
        faults: dict[str, str] = {}
        for detail in error.errors():
            name = str(detail["loc"][0])
            if detail["type"] == "extra_forbidden":
                fault = str(unknown(f"{prefix} parameter", name, model.model_fields))
            elif detail["type"] == "missing":
                fault = f"{prefix}.{name} needs a value"
            else:
                fault = f"{prefix}.{name}={values[name]!r}: {detail['msg'].lower()}"
            faults.setdefault(name, fault)
        raise InputError("\n".join(faults.values())) from None
