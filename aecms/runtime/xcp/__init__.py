"""XCP on Ethernet, and the A2L file that describes it: measuring and calibrating the running controller."""
