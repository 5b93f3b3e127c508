"""A first solution, and better ones, found over protocols for linear programs and small MIPs."""
