"""Engine and motor with a stepped gearbox."""
