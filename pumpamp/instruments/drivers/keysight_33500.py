"""Keysight (Agilent) 33500 and 33500B generators."""

from pumpamp.instruments.drivers.generator import ScpiGenerator


class Keysight33500(ScpiGenerator):
    """The two-channel models. `ROSC:SOUR?` only repeats what was asked for."""

    identity = r"^(Agilent|Keysight) Technologies,\s*335(10|12|20|22)[AB]"
    reference_query = "ROSC:SOUR:CURR?"


class Keysight33500Single(Keysight33500):
    """The one-channel models, which can clock the motor."""

    identity = r"^(Agilent|Keysight) Technologies,\s*335(09|11|19|21)[AB]"
    channels = 1
