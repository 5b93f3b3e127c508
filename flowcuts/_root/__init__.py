"""The root loop, and the parts of one round: separate, clean, check, select."""
