"""Rigol DG1000Z generators."""

from pumpamp.instruments.drivers.generator import ScpiGenerator

_LOADING_S = 0.1


class RigolDG1000Z(ScpiGenerator):
    """It clamps what is out of range, and falls back on its own reference, without an error."""

    identity = r"^Rigol Technologies,\s*DG10\d2Z"
    hz_digits = 7
    reference_query = "ROSC:SOUR:CURR?"

    def set_output(self, channel: int, on: bool) -> None:
        """Switched on straight after a change, it can come up on the wave from before."""
        if on and self.settings.get(f"OUTP{channel}") != f"OUTP{channel} ON":
            self.link.clock.sleep(_LOADING_S)
        super().set_output(channel, on)
