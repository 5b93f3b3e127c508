"""The continuous relaxation on HiGHS, whole or in blocks."""
