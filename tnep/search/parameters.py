"""The ranges of the parameters that several algorithms share."""

from typing import Annotated

from pydantic import Field

PopulationSize = Annotated[int, Field(ge=2, le=10_000)] | None
TournamentSize = Annotated[int, Field(ge=1, le=1000)]
Noise = Annotated[float, Field(ge=0, le=5)]
Share = Annotated[float, Field(ge=0, le=1)]
