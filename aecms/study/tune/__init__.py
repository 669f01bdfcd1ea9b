"""Finds the setting of a strategy that meets a goal."""
