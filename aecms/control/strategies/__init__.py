"""The ways to spare the battery, one to a file."""
