"""Engine and motor on one shaft, ahead of a CVT."""
