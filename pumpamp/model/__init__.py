"""What is being amplified and balanced: the amplifier, the rotor, the feedback law and the machine."""
