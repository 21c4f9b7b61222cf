"""A survey as text, and as JSON."""

import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np

from pumpamp.balancing.present.tables import SIMULATED
from pumpamp.survey.result import Survey

_WIDTH, _INDENT = 100, 21


def survey_text(survey: Survey, *, simulated: bool = False) -> str:
    """The findings, and then the advice."""
    findings = [textwrap.fill(str(each), _WIDTH, subsequent_indent=" " * _INDENT) for each in survey.findings]
    advice = [textwrap.fill(f"- {each}", _WIDTH, subsequent_indent="  ") for each in survey.advice]
    return "\n".join([*[SIMULATED, ""] * simulated, *findings, "", "Advice", *advice])


def rounded(value: float) -> str:
    """Two significant digits, with no exponent."""
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def as_json(survey: Survey) -> dict[str, Any]:
    """A part that the survey did not reach is null."""
    machine, turning, outlook, found = survey.machine, survey.turning, survey.outlook, survey.resonances
    return {
        "findings": [asdict(each) for each in survey.findings],
        "advice": list(survey.advice),
        "rig_seconds": survey.rig_seconds,
        "resonances_hz": found and found.frequencies_hz.tolist(),
        "model": machine and machine.model_dump(mode="json", include={"spin_hz", "modes", "loop", "limits"}),
        "noise": {"after_loop": survey.at_rest.floor.tolist(), "inside_loop": list(survey.loop_noise)},
        "turning": turning
        and {
            "spin_hz": turning.spin_hz,
            "wander": turning.wander,
            "response_um": np.abs(turning.response).tolist(),
            "runout_um": None if turning.runout is None else np.abs(turning.runout).tolist(),
        },
        "outlook": outlook
        and {**asdict(outlook), "error": outlook.error, "plain_error": outlook.plain_error},
    }
