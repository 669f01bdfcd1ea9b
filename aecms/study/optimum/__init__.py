"""The best possible drive, and how far others are from it."""
