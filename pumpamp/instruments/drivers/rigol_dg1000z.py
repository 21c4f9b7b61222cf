"""Rigol DG1000Z generators."""

from pumpamp.instruments.drivers.generator import ScpiGenerator


class RigolDG1000Z(ScpiGenerator):
    """It clamps what is out of range, and falls back on its own reference, without an error."""

    identity = r"^Rigol Technologies,\s*DG10\d2Z"
    hz_digits = 7
