"""What a model is made of, found from its matrix alone.

structure   everything below, found once for a model and passed on
presolve/   reductions that keep every feasible point
network/    switches, nodes, chains and tight capacities
periods/    each column's period, the stores, and the rows that link periods
totals      balances that are written as running totals
big_m       switch rows whose M is too large for a solver's tolerances
"""
