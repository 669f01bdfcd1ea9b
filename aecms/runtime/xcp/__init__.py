"""The server for XCP on Ethernet: measuring and calibrating the running controller."""
