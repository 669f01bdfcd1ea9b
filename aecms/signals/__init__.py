"""Inputs, outputs and faults, declared once."""
