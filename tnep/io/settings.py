"""Checks the settings of conf/system."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, Field

from tnep.io.size_limits import MAX_CIRCUITS, MAX_STAGES
from tnep.model.validation import STRICT

Factor = Annotated[float, Field(ge=0, le=1e6)]
Year = Annotated[float, Field(ge=0, le=9999)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True, strict=False)]
DUPLICATES = 2  # the circuits that system.candidates=duplicate may add to a line
PER_STAGE = Field(min_length=1, max_length=MAX_STAGES)


class SystemSettings(BaseModel):
    """The `system.` settings. conf/system/file.yaml explains each of them."""

    model_config = STRICT

    name: (
        Annotated[
            str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True, strict=False)
        ]
        | None
    )
    path: Name | None
    bundled: str | None
    cost_unit: str
    tolerance_mw: Factor
    max_new: Annotated[int, Field(ge=0, le=MAX_CIRCUITS)] | None
    candidates: Literal["listed", "duplicate", "status_0"] | Name
    cost_rule: Literal["reactance", "capacity", "unit"]
    demand_scale: Factor | Annotated[list[Factor], PER_STAGE]
    generation_scale: Factor | Annotated[list[Factor], PER_STAGE]
    ignore_gen_min: bool
    min_reactance_pu: Factor
    derating: list[
        Annotated[list[Annotated[int | float, Field(gt=0)]], Field(min_length=2, max_length=2)]
    ]
    years: Annotated[list[Year], PER_STAGE] | None
    discount_rate: Annotated[float, Field(ge=0, lt=1)]
    base_year: Year | None
    objective: Literal["investment", "total"]
    operating_years: Factor | Annotated[list[Factor], PER_STAGE]
    money_per_cost_unit: Annotated[float, Field(ge=1e-9, le=1e15)]
    shedding_price: Annotated[float, Field(ge=0, le=1e12)] | None
    cost_segments: Annotated[int, Field(ge=1, le=1000)]
    security: Literal["none", "n-1"]
    redispatch: bool
    generator_outages: bool
    emergency_rating: Annotated[float, Field(ge=1, le=100)] | Literal["rate_b", "rate_c"]
    outages: list[int | str | list[int | str]] | None
    skip_outages: list[int | str | list[int | str]]
    skip_radial: bool
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    tables: dict[str, Name | list[Name]]
    columns: dict[str, Name | list[Name]]
    ignore: Annotated[list[Name], BeforeValidator(lambda x: x if isinstance(x, list) else [x])]

    @property
    def counts_operation(self) -> bool:
        return self.objective == "total"

    @property
    def has_outages(self) -> bool:
        return self.security != "none" or self.generator_outages

    @property
    def candidates_file(self) -> str | None:
        return None if self.candidates in ("listed", "duplicate", "status_0") else self.candidates
