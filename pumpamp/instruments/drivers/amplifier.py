"""Current amplifiers, which follow their analog input."""

from abc import abstractmethod

from pumpamp.instruments.drivers.instrument import Source


class CurrentAmplifier(Source):
    """What the bench asks of an amplifier."""

    @abstractmethod
    def prepare(self, max_amps: float, voltage_limit: float) -> None:
        """With the output off, choose current mode and a setpoint of 0. Refuse what it is not rated for."""

    @abstractmethod
    def set_output(self, on: bool) -> None: ...

    @abstractmethod
    def check(self) -> None:
        """Raise `BenchError` if it can tell that it is not following its input."""
