"""What the heuristics among the methods share."""
