"""The dynamic program over a store's level.

plant               a layout as flat arrays
simplex, costs      what a stage costs, for each change of level
states              which binaries may follow which
pieces, recursion   the value functions, from one stage to the next
search, chains      whole runs, within limits
"""
