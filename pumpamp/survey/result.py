"""What a survey has found."""

from dataclasses import dataclass

from pumpamp.bench.finding import Finding
from pumpamp.model.machine import Machine
from pumpamp.survey.noise import Spectrum
from pumpamp.survey.outlook import Outlook
from pumpamp.survey.poles import PoleFit
from pumpamp.survey.response import Response
from pumpamp.survey.turning import Turning


@dataclass(frozen=True, eq=False)
class Survey:
    """A survey that meets a problem ends there, and what it did not reach is None or empty."""

    findings: tuple[Finding, ...]
    at_rest: Spectrum
    responses: tuple[Response, ...]
    newtons_per_amp: float
    """As the rig file has it, and so as the responses and the resonances count force."""
    resonances: PoleFit | None = None
    """The search's rough model. It has every resonance, and `machine` only those that the sensors resolve."""
    machine: Machine | None = None
    """With the measured modes and loop, and the advised spin speed."""
    turning: Turning | None = None
    loop_noise: tuple[float, ...] = ()
    """For each pumped reading, in µm/√Hz at the sensors."""
    outlook: Outlook | None = None
    advice: tuple[str, ...] = ()
    rig_seconds: float = 0.0

    @property
    def problems(self) -> list[Finding]:
        return [each for each in self.findings if each.verdict == "PROBLEM"]
