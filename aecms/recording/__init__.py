"""What outlives a run: recordings and the wear odometer."""
