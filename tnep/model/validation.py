"""Options and parameters checked by pydantic, with its errors put in our words."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tnep.model.errors import InputError, unknown

STRICT = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
Model = TypeVar("Model", bound=BaseModel)


def _builtin(value: Any) -> Any:
    """NumPy values and tuples as the Python values and lists that strict checks expect."""
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def validated(model: type[Model], values: Mapping[str, Any], prefix: str) -> Model:
    try:
        return model.model_validate({name: _builtin(value) for name, value in values.items()})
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
