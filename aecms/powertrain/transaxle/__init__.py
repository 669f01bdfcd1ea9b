"""Engine, generator and motor: the power-split and the series hybrid."""
