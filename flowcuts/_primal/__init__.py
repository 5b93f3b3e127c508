"""Feasible solutions, found over a protocol for linear programs."""
