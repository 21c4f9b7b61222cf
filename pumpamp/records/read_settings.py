"""What a user can tell a reader where a file does not speak for itself."""

import io
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pumpamp.files.schema import Count, Positive, Table

Name = Annotated[str, Field(min_length=1)]


class ReadSettings(Table):
    """The keywords of `read_record`, and the [read] table of a job file."""

    columns: tuple[Name, ...] | None = None
    """A name for each column in order, in place of the file's. A unit may follow: "x1 (um)"."""
    units: dict[str, Name] = Field(default_factory=dict)
    """The unit of a channel by its name, in place of the file's. The samples are not rescaled."""
    keep: tuple[Name, ...] | None = None
    """Read only these channels."""
    time: Name | None = None
    """The column that holds the time."""
    time_step: Name | None = None
    """The column that holds the time since the sample before."""
    time_unit: Literal["s", "ms", "us", "ns", "min"] | None = None
    """The unit of the time or time-step column."""
    sample_rate_hz: Positive | None = None
    """Samples a second, in place of the file's own time."""
    variable: Name | None = None
    """The variable of a MATLAB, NumPy or HDF5 file. A slash leads into a struct or group."""
    group: Count | Name | None = None
    """The sheet, HDF5 or TDMS group, LVM segment or dSPACE raster, by name or counted from 1."""
    step: Count | Name | None = None
    """The step of a run file, by name or counted from 1."""
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"is {encoding!r}, but should be an encoding such as 'cp1252'") from None
        return encoding

    @model_validator(mode="after")
    def _no_conflict(self) -> Self:
        if sum(value is not None for value in (self.time, self.time_step, self.sample_rate_hz)) > 1:
            raise ValueError("Give only one of time, time_step and sample_rate_hz")
        return self
