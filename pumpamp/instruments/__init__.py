"""Real instruments through PyVISA: transport, drivers and the guarded bench."""
