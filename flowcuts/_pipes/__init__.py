"""Pipe networks: directed cuts, a bound that needs no LP, and a tree as the first plan.

graph, scaling, prices      edges and consumers, and what they cost
max_flow, cuts              exact separation, and the inequality of a set of nodes
ascent, detours, bound      the cuts to start from, and their bound
steiner, tolls, rounds      a relaxation in the tree alone, whose bound is nearly the optimum
plans, tree, moves          the search for a plan
"""
