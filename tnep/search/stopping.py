"""Stopping criteria. A run ends as soon as one of them is met."""

from typing import Annotated

from pydantic import BaseModel, Field

from tnep.model.errors import InputError
from tnep.model.result import StopReason
from tnep.model.validation import STRICT


class Stop(BaseModel):
    """Every algorithm takes these. The evaluator enforces the last two, even in an iteration."""

    model_config = STRICT

    stall: Annotated[int, Field(ge=1)] | None = None
    max_iterations: Annotated[int, Field(ge=0)] | None = None
    max_lps: Annotated[int, Field(ge=1)] | None = None
    max_seconds: Annotated[float, Field(gt=0)] | None = None

    def require_one(self) -> None:
        if not self.model_dump(exclude_none=True):
            raise InputError("set one of algo.stall, max_iterations, max_lps and max_seconds")

    def reason(self, iterations: int, stalled: int) -> StopReason | None:
        if self.stall is not None and stalled >= self.stall:
            return StopReason.STALL
        if self.max_iterations is not None and iterations >= self.max_iterations:
            return StopReason.MAX_ITERATIONS
        return None
