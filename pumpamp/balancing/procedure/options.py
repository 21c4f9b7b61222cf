"""The choices that shape a balancing job."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from pumpamp.balancing.estimate.evidence import Estimator
from pumpamp.files.schema import Count, Number, Positive, Table
from pumpamp.model.shaft import Shaft, Stations


class BalanceOptions(Table):
    """How to run the procedure. The defaults suit most jobs."""

    gain: Annotated[Number, Field(ge=2, le=100)] = 10.0
    """The settled amplified response over the plain 1× response. The time constant grows in step with it."""
    accuracy: Annotated[Number, Field(ge=0.01, le=50)] = 1.0
    """The rms error that noise may give the imbalance, in per cent. It sets how long a run is."""
    estimator: Estimator = "glide"
    """"circle" and "paper" step φb and wait. Giving `phases` or `captures` alone means "circle"."""
    phases: Annotated[Count, Field(ge=3, le=72)] | None = None
    """Pump phases in each stepped sweep: 4 for the circle and 8 for the paper's estimator by default."""
    captures: Annotated[Count, Field(le=50)] | None = None
    """Captures at each pump phase, or in each plain run. By default as many as `accuracy` needs."""
    trial_g_mm: Positive | None = None
    """The size of every trial mass. By default each is sized from the first measurement."""
    trial_angle_deg: Number | None = None
    """The angle of every trial mass. By default each is placed from the first measurement."""
    slow_roll: bool = True
    """Whether to measure the runout. Without it, no grade is given as met."""
    check: bool = True
    """Whether to fit the corrections and measure what is left."""
    rounds: Annotated[Count, Field(le=10)] = 3
    """The most check runs. A further one is offered only while the grade is not met."""
    plain: bool = False
    """An ordinary 1× job, which needs no coil, pump or model."""
    shaft: Shaft | None = None
    """A model of the rotor, by which the circles include the modes beyond the sensors."""
    stations: Stations | None = None
    """Where the sensors and the planes are along `shaft`."""

    @property
    def sweep_phases(self) -> int:
        return self.phases or (8 if self.estimator == "paper" else 4)

    @model_validator(mode="before")
    @classmethod
    def _steps_mean_the_circle(cls, data: Any) -> Any:
        stepped = isinstance(data, Mapping) and (data.get("phases") or data.get("captures"))
        return {"estimator": "circle", **data} if stepped else data

    @model_validator(mode="after")
    def _suit_the_estimator(self) -> Self:
        if self.estimator == "glide" and not self.plain and (self.phases or self.captures):
            raise ValueError('phases and captures are for stepped sweeps, but estimator is "glide"')
        return self

    @model_validator(mode="after")
    def _place_the_stations(self) -> Self:
        if (self.shaft is None) != (self.stations is None):
            raise ValueError("shaft and stations go together, but only one is given")
        if self.shaft and self.stations:
            self.shaft.structure(self.stations)
        return self
