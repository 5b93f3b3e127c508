"""The program for models that have more than one store's level between their periods.

splits      which rows the program keeps, and which are priced
lagrangian  a bound and cuts for given prices
arcs, master, ascent    better prices, from the plans so far
totals      the price of a cap over the horizon
branches    the same with some binaries held, for a dive and a tree
plans       solutions of the whole model, from the program's
"""
