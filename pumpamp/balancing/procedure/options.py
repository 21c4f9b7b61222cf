"""The choices that shape a balancing job."""

from typing import Annotated, Literal

from pydantic import Field

from pumpamp.files.schema import Count, Number, Positive, Table


class BalanceOptions(Table):
    """How to run the procedure. The defaults suit most jobs."""

    gain: Annotated[Number, Field(ge=2, le=100)] = 10.0
    """The amplified response over the plain 1× response. Settling time grows in step with it."""
    estimator: Literal["circle", "paper"] = "circle"
    phases: Annotated[Count, Field(ge=3, le=72)] | None = None
    """Pump phases in each sweep: 4 for the circle and 8 for the paper's estimator by default."""
    captures: Annotated[Count, Field(le=50)] | None = None
    """Captures at each pump phase. By default 1, and up to 12 where the recorder is noisy."""
    trial_g_mm: Positive | None = None
    """The size of every trial mass. By default each is sized from the first measurement."""
    trial_angle_deg: Number | None = None
    """The angle of every trial mass. By default each is placed from the first measurement."""
    check: bool = True
    """Whether to fit the corrections and measure what is left."""

    @property
    def sweep_phases(self) -> int:
        return self.phases or {"circle": 4, "paper": 8}[self.estimator]
