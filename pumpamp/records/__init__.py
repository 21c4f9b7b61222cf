"""Time records: reading them, demodulating them and keeping them in run files."""
