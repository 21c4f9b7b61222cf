"""Balance a fast rotor while it turns slowly, with a tuned parametric amplifier.

The names in ``__all__``, here and in ``pumpamp.plots``, are the public interface. Each is imported on first
use, so ``import pumpamp`` loads no Panel, HoloViews, Numba or PyVISA.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "Amplifier": "model.amplifier",
    "BalanceOptions": "balancing.procedure.options",
    "Bench": "bench.protocol",
    "BenchError": "errors",
    "Cancelled": "errors",
    "Channels": "records.record",
    "CorrectionOptions": "balancing.correct.options",
    "Drive": "bench.settings",
    "Experiment": "experiment",
    "Fault": "virtual.truth",
    "Feedback": "model.feedback",
    "InputError": "errors",
    "Machine": "model.machine",
    "Mass": "model.masses",
    "Operator": "bench.protocol",
    "Oscillator": "model.oscillator",
    "PumpampError": "errors",
    "Pumping": "bench.settings",
    "RigTruth": "virtual.truth",
    "Rotor": "model.rotor",
    "RunFile": "records.runfile",
    "Shaft": "model.shaft",
    "Stations": "model.shaft",
    "StopReport": "bench.protocol",
    "Tone": "bench.settings",
    "ValidityWarning": "errors",
    "analyze": "balancing.jobs.job",
    "balance": "balancing.procedure.stages",
    "circle_points": "solvers.phase_sweep",
    "combination_tones": "solvers.spectrum",
    "corrections_for": "balancing.correct.corrections",
    "critical_speeds": "records.critical",
    "demodulate": "records.demodulate",
    "figures": "solvers.figures",
    "fit_circle": "balancing.estimate.circle",
    "gains": "solvers.figures",
    "imbalance_from_angles": "balancing.estimate.paper",
    "open_rig": "session",
    "open_virtual": "session",
    "order_track": "records.track",
    "plan": "model.planning",
    "read_record": "records.read",
    "report_text": "balancing.present.summary",
    "sigma_for": "solvers.tuning",
    "simulate": "solvers.simulate",
    "spectrum": "solvers.simulate",
    "steady_states": "solvers.steady",
    "survey_rig": "survey.stages",
    "sweep_extremes": "balancing.estimate.paper",
    "threshold": "solvers.threshold",
    "tune": "solvers.tuning",
    "tune_earlier": "solvers.earlier",
    "with_flaws": "virtual.flawed",
}

if TYPE_CHECKING:
    from pumpamp.balancing.correct.corrections import corrections_for as corrections_for
    from pumpamp.balancing.correct.options import CorrectionOptions as CorrectionOptions
    from pumpamp.balancing.estimate.circle import fit_circle as fit_circle
    from pumpamp.balancing.estimate.paper import imbalance_from_angles as imbalance_from_angles
    from pumpamp.balancing.estimate.paper import sweep_extremes as sweep_extremes
    from pumpamp.balancing.jobs.job import analyze as analyze
    from pumpamp.balancing.present.summary import report_text as report_text
    from pumpamp.balancing.procedure.options import BalanceOptions as BalanceOptions
    from pumpamp.balancing.procedure.stages import balance as balance
    from pumpamp.bench.protocol import Bench as Bench
    from pumpamp.bench.protocol import Operator as Operator
    from pumpamp.bench.protocol import StopReport as StopReport
    from pumpamp.bench.settings import Drive as Drive
    from pumpamp.bench.settings import Pumping as Pumping
    from pumpamp.bench.settings import Tone as Tone
    from pumpamp.errors import BenchError as BenchError
    from pumpamp.errors import Cancelled as Cancelled
    from pumpamp.errors import InputError as InputError
    from pumpamp.errors import PumpampError as PumpampError
    from pumpamp.errors import ValidityWarning as ValidityWarning
    from pumpamp.experiment import Experiment as Experiment
    from pumpamp.model.amplifier import Amplifier as Amplifier
    from pumpamp.model.feedback import Feedback as Feedback
    from pumpamp.model.machine import Machine as Machine
    from pumpamp.model.masses import Mass as Mass
    from pumpamp.model.oscillator import Oscillator as Oscillator
    from pumpamp.model.planning import plan as plan
    from pumpamp.model.rotor import Rotor as Rotor
    from pumpamp.model.shaft import Shaft as Shaft
    from pumpamp.model.shaft import Stations as Stations
    from pumpamp.records.critical import critical_speeds as critical_speeds
    from pumpamp.records.demodulate import demodulate as demodulate
    from pumpamp.records.read import read_record as read_record
    from pumpamp.records.record import Channels as Channels
    from pumpamp.records.runfile import RunFile as RunFile
    from pumpamp.records.track import order_track as order_track
    from pumpamp.session import open_rig as open_rig
    from pumpamp.session import open_virtual as open_virtual
    from pumpamp.solvers.earlier import tune_earlier as tune_earlier
    from pumpamp.solvers.figures import figures as figures
    from pumpamp.solvers.figures import gains as gains
    from pumpamp.solvers.phase_sweep import circle_points as circle_points
    from pumpamp.solvers.simulate import simulate as simulate
    from pumpamp.solvers.simulate import spectrum as spectrum
    from pumpamp.solvers.spectrum import combination_tones as combination_tones
    from pumpamp.solvers.steady import steady_states as steady_states
    from pumpamp.solvers.threshold import threshold as threshold
    from pumpamp.solvers.tuning import sigma_for as sigma_for
    from pumpamp.solvers.tuning import tune as tune
    from pumpamp.survey.stages import survey_rig as survey_rig
    from pumpamp.virtual.flawed import with_flaws as with_flaws
    from pumpamp.virtual.truth import Fault as Fault
    from pumpamp.virtual.truth import RigTruth as RigTruth
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'pumpamp' has no attribute {name!r}")
        return getattr(import_module(f"pumpamp.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
