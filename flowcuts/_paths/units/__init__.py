"""Rounding cuts, for capacity that comes in whole units: batches, trucks, cables."""
