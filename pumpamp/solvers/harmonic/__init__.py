"""Harmonic balance: the full equation's steady states as sums of tones m·Ωa/2 + n·Ωr."""
