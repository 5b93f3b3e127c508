"""The pipeline that every entry point runs, and the whole solve around it.

state       the incumbent, the dual bound and the cuts. Nothing else accepts any of them
pipeline    the order of the methods, on one page
methods/    one file each; primal/ has what the heuristics among them share
handover    the cuts and the MIP start that a solver gets
race        a whole solve: the pipeline and then the solver, or the two side by side
tree        a solver's search, and what becomes of an answer that cannot be right
protocols   what the methods need from a solver
"""
