"""``pumpamp balance``: the whole procedure, on the virtual rig or on a real one."""

from __future__ import annotations

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pumpamp.cli.console import Console
from pumpamp.cli.output import Output, PerPlane, output_options
from pumpamp.errors import InputError, PumpampError

if TYPE_CHECKING:
    from pumpamp.model.machine import Machine
    from pumpamp.records.runfile import RunFile
    from pumpamp.virtual.truth import RigTruth

_FILE = click.Path(dir_okay=False, path_type=Path)
_FREE_TO_CHANGE = {
    "version",
    "seed",
    "fault",
    "instruments",
    "recorder_noise_um",
    "loop_noise_um",
    "speed_wander",
}
"""Keys of a virtual-rig file that make it no other rig."""


@click.command()
@click.option("--rig", type=_FILE, help="Drive the instruments of this rig file.")
@click.option("--virtual", type=_FILE, help="Simulate the rig of this file; a built-in one by default.")
@click.option(
    "--out", type=_FILE, metavar="RUN.nc", help="Keep every record here. With --rig, one is always kept."
)
@click.option("--resume", is_flag=True, help="Go on with the unfinished job in --out.")
@click.option(
    "--trim", type=_FILE, metavar="RUN.nc", help="Reuse that job's coefficients: one run, no trial mass."
)
@click.option("--gain", type=float, help="The amplification to reach; 10 by default.")
@click.option(
    "--accuracy", type=float, metavar="PERCENT", help="The rms error that noise may leave; 1 by default."
)
@click.option("--plain", is_flag=True, default=None, help="An ordinary 1× job: no coil, pump or model.")
@click.option("--slow-roll/--no-slow-roll", default=None, help="Measure the runout at a second speed.")
@click.option(
    "--estimator",
    type=click.Choice(["glide", "circle", "paper"]),
    help="By default the pump phase glides. The other two step it, and wait.",
)
@click.option(
    "--phases", type=int, help="Phases in a stepped sweep; 4 by default, and 8 for the paper's estimator."
)
@click.option(
    "--captures",
    type=int,
    help="Captures at each phase or in a plain run; by default as many as the noise needs.",
)
@click.option("--trial-g-mm", type=float, help="The size of the trial masses; suggested by default.")
@click.option(
    "--trial-angle", "trial_angle_deg", type=float, help="Degrees from the zero mark, with the rotation."
)
@click.option("--check/--no-check", default=True, help="Fit the corrections and measure what is left.")
@click.option("--rounds", type=int, help="The most check runs, while the grade is not met; 3 by default.")
@click.option(
    "--model", metavar="MODEL", help="The rotor, as for `plan`: its higher modes go into the circles."
)
@click.option("--sensors-at", type=PerPlane(float), help="The sensors' places on that model, as 125/375.")
@click.option("--save-model", is_flag=True, help="Write the identified modes and loop into the rig file.")
@click.option("--direct", is_flag=True, help="Simulate without instruments and PyVISA, which is quicker.")
@click.option("--transcript", type=_FILE, help="Save every SCPI command and reply here.")
@output_options
def balance(
    rig: Path | None,
    virtual: Path | None,
    out: Path | None,
    resume: bool,
    trim: Path | None,
    save_model: bool,
    direct: bool,
    transcript: Path | None,
    model: str | None,
    sensors_at: tuple[float, ...] | None,
    output: Output,
    **choices: Any,
) -> None:
    """Identify, tune, measure, correct and check."""
    from pumpamp.balancing.procedure import stages as procedure
    from pumpamp.balancing.procedure.continuity import check_same_rig, settled_options
    from pumpamp.balancing.procedure.options import BalanceOptions
    from pumpamp.files.schema import load
    from pumpamp.instruments.rigfile import load_rig
    from pumpamp.records.runfile import RunFile
    from pumpamp.session import open_rig, open_virtual
    from pumpamp.virtual.truth import RigTruth

    _check_flags(rig, virtual, out, resume=resume, save_model=save_model, direct=direct)
    truth = None if rig else load(virtual, RigTruth) if virtual else _built_in(out if resume else trim)
    choices |= _modelled(model, sensors_at, output.options.planes_mm, truth)
    options = BalanceOptions(**{key: value for key, value in choices.items() if value is not None})
    machine = truth.machine if truth else load_rig(rig or "")
    if rig and not out:
        out = Path(f"balance-{datetime.now():%Y%m%d-%H%M%S}.nc")
    run_file = _resumed(out, truth) if out and resume else None
    trim_from = RunFile.open(trim) if trim else None
    _claim(output, None if resume else out, trim)
    output.claim(transcript)
    output.check_planes(machine)
    options = settled_options(machine, options, output.options, run_file, trim_from)

    console = Console()
    with (
        open_virtual(truth, direct=direct, transcript=transcript)
        if truth
        else open_rig(rig or "", console.ask, transcript=transcript)
    ) as session:
        for note in session.notes:
            click.echo(note, err=True)
        check_same_rig(session.bench.snapshot(), run_file, trim_from)
        if out and not run_file:
            settings = {"simulated": session.simulated, "truth": _described(truth)}
            run_file = RunFile.create(out, settings, overwrite=output.overwrite)
        try:
            result = procedure.balance(
                session.bench,
                session.operator,
                options,
                corrections=output.options,
                run_file=run_file,
                trim_from=trim_from,
                on_progress=console.progress,
            )
        except (PumpampError, KeyboardInterrupt) as error:
            raise _explained(error, out) from None
        finally:
            console.clear()
    output.show(result, simulated=session.simulated)
    if out:
        click.echo(f"Wrote {out}", err=True)
    if rig and result.identification and result.machine:
        _offer_model(rig, result.machine, console, agreed=save_model)


def _check_flags(
    rig: Path | None, virtual: Path | None, out: Path | None, *, resume: bool, save_model: bool, direct: bool
) -> None:
    if rig and (virtual or direct):
        raise click.UsageError("--rig drives instruments, so it cannot go with --virtual or --direct.")
    if resume and not out:
        raise click.UsageError("--resume needs --out, the run file to go on with.")
    if save_model and not rig:
        raise click.UsageError("--save-model needs --rig, the file to save the model in.")


def _modelled(
    model: str | None,
    sensors_mm: tuple[float, ...] | None,
    planes_mm: tuple[float, ...],
    truth: RigTruth | None,
) -> dict[str, Any]:
    """The options that give the job a model of the shaft. A virtual shaft is its own."""
    from pumpamp.cli.plan import shaft_named

    if not (model or sensors_mm):
        return {"shaft": truth.shaft, "stations": truth.stations} if truth and truth.shaft else {}
    if not (model and sensors_mm and planes_mm):
        raise click.UsageError("--model and --sensors-at go together, and need --planes-at.")
    return {"shaft": shaft_named(model), "stations": {"sensors_mm": sensors_mm, "planes_mm": planes_mm}}


def _claim(output: Output, out: Path | None, trim: Path | None) -> None:
    if out and trim and out.resolve() == trim.resolve():
        raise InputError(f"{out} holds the coefficients for --trim. Give --out another name.")
    if out and out.exists() and not output.overwrite:
        raise InputError(f"{out} already exists. Choose another name, or pass --resume or --overwrite.")
    output.claim(out)


def _built_in(earlier: Path | None) -> RigTruth:
    """A job that was begun on the built-in rig is resumed or trimmed on that rig as it then was."""
    from pumpamp.files.schema import validate
    from pumpamp.records.runfile import RunFile
    from pumpamp.virtual.flawed import FLAWED_EXAMPLE
    from pumpamp.virtual.truth import RigTruth

    if earlier and (stored := RunFile.open(earlier).settings.get("truth")):
        begun = validate(stored, RigTruth, str(earlier))
        if (begun.imbalance, begun.mismatch, begun.modes) == (
            FLAWED_EXAMPLE.imbalance,
            FLAWED_EXAMPLE.mismatch,
            FLAWED_EXAMPLE.modes,
        ):
            return begun
    return FLAWED_EXAMPLE


def _described(truth: RigTruth | None) -> dict[str, Any] | None:
    return truth.model_dump(mode="json") if truth else None


def _resumed(path: Path, truth: RigTruth | None) -> RunFile:
    from pumpamp.files.schema import validate
    from pumpamp.records.runfile import RunFile
    from pumpamp.virtual.truth import RigTruth

    run_file = RunFile.open(path)
    if truth and (stored := run_file.settings.get("truth")):
        begun, now = validate(stored, RigTruth, str(path)), truth.model_dump(exclude=_FREE_TO_CHANGE)
        same = begun.model_dump(exclude=_FREE_TO_CHANGE) == now
    else:
        same = not truth and not run_file.settings.get("truth")
    if not same:
        raise InputError(f"{path} was begun on another rig. Resume it with the same --rig or --virtual file.")
    return run_file


def _explained(error: BaseException, out: Path | None) -> PumpampError:
    """The cause, the state of the outputs, and how to go on."""
    lines = [str(error) or "Interrupted.", *getattr(error, "__notes__", [])]
    if out:
        lines.append(
            f"Every finished step is in {out}. To go on, repeat the command with --out {out} --resume."
        )
    return PumpampError("\n".join(lines))


def _offer_model(rig: Path, machine: Machine, console: Console, *, agreed: bool) -> None:
    from pumpamp.instruments.rigsave import save_model

    if agreed or (sys.stdin.isatty() and console.agrees(f"Save the identified modes and loop in {rig}?")):
        save_model(rig, machine)
        click.echo(f"Saved the identified model in {rig}", err=True)
