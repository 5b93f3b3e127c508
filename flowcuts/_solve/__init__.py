"""One state, the methods that improve it, and the loop that shares the time among them.

state, accounts     the incumbent, the bound, the cuts and the clock; and what each method gave them
methods/            one file each
loop, threads       which method runs next, and how the methods share the cores with the plain solver
solving, handover   the two ends: with the solver's tree, or cuts and a MIP start for the user's own
protocols, settings what the methods need from a solver, and every tunable
"""
