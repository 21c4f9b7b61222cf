"""``python -m pumpamp``."""

from pumpamp.cli import main

main(prog_name="pumpamp")
