"""Generators that stand in for a feedback unit, by multiplying both pumps with one sensor."""

from abc import abstractmethod
from typing import ClassVar

from pumpamp.instruments.drivers.generator import Generator


class Multiplier(Generator):
    """With u the volts at its modulation input, output 1 gives

        (tone 1 + tone 2) · u / input_range_v   while multiplying,
         tone 1 + tone 2                        otherwise.

    The input clips at its range, so the output never passes the sum of the tones' peaks.
    """

    input_range_v: ClassVar[float] = 5.0

    @abstractmethod
    def prepare_sum(self, limit_v: float) -> None:
        """Switch off, send both tones to output 1, and have peaks that sum to over `limit_v` refused.

        From then on `set_output` says whether a tone is in the sum, and output 2 stays off.
        """

    @abstractmethod
    def set_multiplying(self, on: bool) -> None:
        """Refused unless the outputs are off, because on the way the bare tones would reach the coil."""
