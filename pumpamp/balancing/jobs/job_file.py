"""The job file: which records or readings belong to which run, and what the rotor carried in each."""

from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import BeforeValidator, Field, model_validator

from pumpamp.balancing.correct.placement import counted
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, up_to_version
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass
from pumpamp.records.read_settings import ReadSettings


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


_ANY_CASE = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
Texts = Annotated[tuple[Text, ...], Field(min_length=1), BeforeValidator(_listed)]


class ChannelNames(Table):
    """Which channel of a record plays which part."""

    displacement: Texts
    tacho: Text
    pump: Text | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.displacement, self.tacho, *([self.pump] if self.pump else []))

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"names {', '.join(self.names)}, but each channel can play only one part")
        return self


class JobMass(Table):
    """A mass on the rotor: `g_mm`, or `grams` with or without `radius_mm`."""

    plane: Annotated[Count, Field(le=100)]
    angle_deg: Number
    g_mm: Annotated[NonNegative, Field(le=1e12)] | None = None
    grams: Annotated[NonNegative, Field(le=1e9)] | None = None
    radius_mm: Annotated[Positive, Field(le=1e5)] | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.g_mm is None) == (self.grams is None):
            raise ValueError("needs either g_mm or grams")
        return self


class JobRun(Table):
    """One state of the rotor, and what was measured in it."""

    records: Texts | None = None
    """Paths or patterns, from the job file's folder. Each file is one capture."""
    channel_files: Annotated[dict[str, Texts], Field(min_length=1)] | None = None
    """For each channel, its files. They are paired in the order of their names."""
    readings: Texts | None = None
    """For each sensor, "amplitude@degrees" or an amplitude."""
    masses: Annotated[tuple[JobMass, ...], BeforeValidator(_listed)] = ()
    """All that is on the rotor beyond its initial state."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.records, self.channel_files, self.readings)) != 1:
            raise ValueError("needs exactly one of records, channel_files and readings")
        return self


class Job(Table):
    """A balancing job that was measured without pumpamp."""

    version: Annotated[Count, up_to_version(1)] = 1
    estimator: Annotated[Literal["circle", "paper"], _ANY_CASE] = "circle"
    angles: Annotated[Literal["with", "against"], _ANY_CASE] | None = None
    """Whether masses' and holes' angles run with or against the rotation. Records assume "with"."""
    phase: Annotated[Literal["lead", "lag"], _ANY_CASE] | None = None
    """Of typed readings: lead runs with the rotation. By default, phase runs as the masses' angles do."""
    coefficients: Text | None = None
    """An earlier job file whose trial runs calibrate this job's single run."""
    channels: ChannelNames | None = None
    read: ReadSettings = ReadSettings()
    planes: tuple[Plane, ...] = Field((), alias="plane")
    service: Service | None = None
    runs: tuple[JobRun, ...] = Field(alias="run", min_length=1)

    @property
    def typed(self) -> bool:
        """Whether the runs have readings, not records."""
        return self.runs[0].readings is not None

    @property
    def unit(self) -> str:
        """Of the masses: plain grams where no radius is known."""
        return "g" if any(self._per_unit(mass) is None for mass in self._all_masses()) else "g·mm"

    def masses(self) -> list[tuple[Mass, ...]]:
        """What each run carried, in `unit`, with angles that run with the rotation."""
        return [tuple(self._mass(mass) for mass in run.masses) for run in self.runs]

    def correction_planes(self, count: int) -> tuple[Plane, ...]:
        """The planes, with angles that run with the rotation. A missing radius is the trial masses' own."""
        planes = []
        for number, plane in enumerate(self.planes or [Plane()] * count, 1):
            radii = {mass.radius_mm for mass in self._all_masses() if mass.plane == number} - {None}
            radius = plane.radius_mm or (radii.pop() if len(radii) == 1 else None)
            first_hole = counted(plane.first_hole_deg, self.angles)
            planes.append(plane.model_copy(update={"radius_mm": radius, "first_hole_deg": first_hole}))
        return tuple(planes)

    def _all_masses(self) -> list[JobMass]:
        return [mass for run in self.runs for mass in run.masses]

    def _per_unit(self, mass: JobMass) -> float | None:
        """The g·mm in one of the unit that `mass` is given in."""
        if mass.g_mm is not None:
            return 1.0
        return mass.radius_mm or (self.planes[mass.plane - 1].radius_mm if self.planes else None)

    def _mass(self, mass: JobMass) -> Mass:
        size = (mass.g_mm or mass.grams or 0.0) * (self._per_unit(mass) or 1.0)
        return Mass(mass.plane, size, counted(mass.angle_deg, self.angles))

    @model_validator(mode="after")
    def _runs_agree(self) -> Self:
        if any((run.readings is not None) != self.typed for run in self.runs):
            raise ValueError("Some runs have readings and others records, but all must be of one kind")
        if not self.typed and self.channels is None:
            raise ValueError("[channels] is missing: records need it to name displacement and tacho")
        if not self.typed and self.phase:
            raise ValueError("phase is only for typed readings: records carry their own")
        if self.coefficients and len(self.runs) > 1:
            raise ValueError(f"There are {len(self.runs)} runs, but a job with coefficients has one")
        return self

    @model_validator(mode="after")
    def _masses_agree(self) -> Self:
        highest = max((mass.plane for mass in self._all_masses()), default=0)
        if 0 < len(self.planes) < highest:
            raise ValueError(
                f"A mass is in plane {highest}, but [[plane]] is given {len(self.planes)} time(s)"
            )
        if len({self._per_unit(mass) is None for mass in self._all_masses()}) > 1:
            raise ValueError("Some masses are grams with no radius. Give all of them a radius_mm, or none")
        return self


def job_text(job: Job) -> str:
    """The job as a TOML file."""
    tables = job.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    for run in tables["run"]:
        if "masses" in run:
            inline = tomlkit.array()
            for mass in run["masses"]:
                inline.append(tomlkit.inline_table())
                inline[-1].update(mass)
            run["masses"] = inline
    return tomlkit.dumps({"version": job.version, **tables})
