"""The one way to drive a bench: masses on, rotor up to speed, coils live, captures kept."""
