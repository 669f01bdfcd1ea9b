"""CAN log files: read as streams of frames, and decoded into signals."""
