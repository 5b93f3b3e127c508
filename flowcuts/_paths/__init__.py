"""The searches that the built-in separators share: where to look, and which sets to take."""
