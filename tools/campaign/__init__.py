"""Seeded random hard drives on every shipped car, with and without faults, judged by what the car does."""
