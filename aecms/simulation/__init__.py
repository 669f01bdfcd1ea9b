"""Controller and plant in a closed loop with no bus, and what a drive adds up to."""
