"""The job file: which records or readings belong to which run, and what the rotor carried in each."""

from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import BeforeValidator, Field, Strict, model_validator

from pumpamp.balancing.correct.placement import counted
from pumpamp.balancing.result import Removal
from pumpamp.files.schema import Count, NonNegative, Number, Positive, Table, up_to_version
from pumpamp.model.machine import Plane, Service
from pumpamp.model.masses import Mass
from pumpamp.records.read_settings import ReadSettings


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _rows(value: Any) -> Any:
    listed = _listed(value)
    return listed if any(isinstance(each, list | tuple) for each in listed) else [listed]


Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
Texts = Annotated[tuple[Text, ...], Field(min_length=1), BeforeValidator(_listed)]
Rpm = Annotated[Positive, Field(le=1e7)]


class ChannelNames(Table):
    """Which channel of a record plays which part."""

    displacement: Texts
    tacho: Text
    pump: Text | None = None
    pulses_per_turn: Annotated[Count, Field(le=100_000)] = 1
    tacho_bit: Annotated[int, Strict(), Field(ge=0, le=52)] | None = None
    """Counted from 0, where the tacho's channel is a logic word."""
    high_pass_hz: Positive | None = None
    """The corner of the displacement channels' AC coupling, which turns a slow roll's vectors."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.displacement, self.tacho, *([self.pump] if self.pump else []))

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"names {', '.join(self.names)}, but each channel can play only one part")
        return self


class JobMass(Table):
    """A mass on the rotor: `g_mm`, or `grams` with or without `radius_mm`. Below 0, it was removed."""

    plane: Annotated[Count, Field(le=100)]
    angle_deg: Number
    g_mm: Annotated[Number, Field(ge=-1e12, le=1e12)] | None = None
    grams: Annotated[Number, Field(ge=-1e9, le=1e9)] | None = None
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
    readings: Annotated[tuple[Texts, ...], BeforeValidator(_rows)] | None = None
    """A row for each speed, and in it for each sensor "amplitude@degrees" or an amplitude."""
    masses: Annotated[tuple[JobMass, ...], BeforeValidator(_listed)] = ()
    """All that is on the rotor beyond its initial state."""

    @property
    def typed(self) -> tuple[str, ...]:
        """All its readings, speed after speed."""
        return tuple(reading for row in self.readings or () for reading in row)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.records, self.channel_files, self.readings)) != 1:
            raise ValueError("needs exactly one of records, channel_files and readings")
        if len(lengths := {len(row) for row in self.readings or ()}) > 1:
            raise ValueError(f"has rows of {min(lengths)} and {max(lengths)} readings, but needs them alike")
        return self


class JobSlowRoll(JobRun):
    """The rotor at a speed so low that its sensors read little but runout."""

    rpm: Rpm | None = None
    """The speed of typed readings, or the speed to take from a run-up."""
    critical_rpm: Rpm | None = None
    """The first critical speed, which says how much response to imbalance is left at the slow roll."""


class Speeds(Table):
    """The speeds to balance at."""

    rpm: Annotated[tuple[Rpm, ...], Field(max_length=100), BeforeValidator(_listed)] = ()
    range_rpm: tuple[Rpm, Rpm] | None = None
    """Of run-ups and coast-downs."""
    weights: Annotated[tuple[NonNegative, ...], BeforeValidator(_listed)] = ()
    """One for each of `rpm`, or for each speed that was recorded, slowest first."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.range_rpm and (self.rpm or self.weights):
            raise ValueError("has range_rpm, so it can have neither rpm nor weights")
        if self.range_rpm and self.range_rpm[0] == self.range_rpm[1]:
            raise ValueError(f"has a range_rpm of no width. Use rpm = {self.range_rpm[0]:g}")
        if len(set(self.rpm)) < len(self.rpm):
            raise ValueError("has a speed twice in rpm")
        if self.rpm and len(self.weights) not in (0, len(self.rpm)):
            raise ValueError(f"has {len(self.weights)} weight(s), but needs {len(self.rpm)}: one a speed")
        if self.weights and not any(self.weights):
            raise ValueError("needs a weight above 0")
        return self


class JobFile(Table):
    """A balancing job that was measured without pumpamp."""

    version: Annotated[Count, up_to_version(2)] = 2
    estimator: Literal["glide", "circle", "paper"] | None = None
    """For pumped records. By default, they show whether φb glides or is stepped."""
    angles: Literal["with", "against"] | None = None
    """Whether masses' and holes' angles run with or against the rotation. Records assume "with"."""
    phase: Literal["lead", "lag"] | None = None
    """Of all that is typed: lead runs with the rotation. By default, phase runs as the masses' angles do."""
    coefficients: Text | None = None
    """An earlier job file whose trial runs calibrate this job's single run."""
    influence: Annotated[tuple[Texts, ...], Field(min_length=1)] | None = None
    """Known coefficients for this job's single run: a row for each reading, with one for each plane."""
    influence_per: Literal["g", "g_mm"] = "g"
    influence_unit: Text | None = None
    """Of the vibration in `influence`, beside records. By default it is the first record's."""
    channels: ChannelNames | None = None
    read: ReadSettings = ReadSettings()
    planes: tuple[Plane, ...] = Field((), alias="plane")
    service: Service | None = None
    speeds: Speeds = Speeds()
    slow_roll: JobSlowRoll | None = None
    runs: tuple[JobRun, ...] = Field(alias="run", min_length=1)

    @property
    def typed(self) -> bool:
        """Whether the runs have readings, not records."""
        return self.runs[0].readings is not None

    @property
    def lag(self) -> bool:
        """Whether typed phases run against the rotation."""
        return self.phase == "lag" if self.phase else self.angles == "against"

    @property
    def unit(self) -> str:
        """Of the masses: plain grams where no radius is known."""
        return "g" if any(self._per_unit(mass) is None for mass in self._all_masses()) else "g·mm"

    def masses(self) -> list[tuple[Mass, ...]]:
        """What each run carried, in `unit`, with angles that run with the rotation."""
        return [self.masses_of(run) for run in self.runs]

    def masses_of(self, run: JobRun) -> tuple[Mass, ...]:
        """Material that was removed counts as a mass half a turn away."""
        return tuple(self._mass(mass) for mass in run.masses)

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
        return [mass for run in (*self.runs, self.slow_roll) if run for mass in run.masses]

    def _per_unit(self, mass: JobMass) -> float | None:
        """The g·mm in one of the unit that `mass` is given in."""
        if mass.g_mm is not None:
            return 1.0
        return mass.radius_mm or (self.planes[mass.plane - 1].radius_mm if self.planes else None)

    def _mass(self, mass: JobMass) -> Mass:
        size = (mass.g_mm or mass.grams or 0.0) * (self._per_unit(mass) or 1.0)
        return (Removal if size < 0 else Mass)(
            mass.plane, abs(size), counted(mass.angle_deg + 180 * (size < 0), self.angles)
        )

    @model_validator(mode="after")
    def _runs_agree(self) -> Self:
        if any((run.readings is not None) != self.typed for run in self.runs):
            raise ValueError("Some runs have readings and others records, but all must be of one kind")
        if not self.typed and self.channels is None:
            raise ValueError("[channels] is missing: records need it to name displacement and tacho")
        typed_roll = bool(self.slow_roll and self.slow_roll.readings)
        if self.phase and not (self.typed or self.influence or typed_roll):
            raise ValueError("phase is only for typed readings: records carry their own")
        if self.typed and self.slow_roll and not typed_roll:
            raise ValueError(
                "The runs have typed readings, so [slow_roll] needs readings from the same meter"
            )
        if self.typed and self.speeds.range_rpm:
            raise ValueError("range_rpm is only for recorded run-ups. List the readings' speeds as rpm")
        return self

    @model_validator(mode="after")
    def _coefficients_agree(self) -> Self:
        if self.coefficients and self.influence:
            raise ValueError("Give either coefficients, an earlier job, or influence, but not both")
        if (self.coefficients or self.influence) and len(self.runs) > 1:
            key = "coefficients" if self.coefficients else "influence"
            raise ValueError(f"There are {len(self.runs)} runs, but a job with {key} has one")
        if len(lengths := {len(row) for row in self.influence or ()}) > 1:
            raise ValueError(
                f"influence has rows of {min(lengths)} and {max(lengths)}, but each needs one for each plane"
            )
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


def job_text(job: JobFile) -> str:
    """The job as a TOML file."""
    tables = job.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    for run in (*tables["run"], tables.get("slow_roll", {})):
        if len(run.get("readings", ())) == 1:
            (run["readings"],) = run["readings"]
        if "masses" in run:
            inline = tomlkit.array()
            for mass in run["masses"]:
                inline.append(tomlkit.inline_table())
                inline[-1].update(mass)
            run["masses"] = inline
    return tomlkit.dumps({"version": job.version, **tables})
