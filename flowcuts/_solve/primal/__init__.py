"""What the methods that look for plans share: the presolved model, its subproblems, and diving."""
