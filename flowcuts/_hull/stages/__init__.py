"""A model as stages with one level between them, from the matrix alone.

form, totals    the model in binaries and continuous columns, with a column for each level
spine, staging  the levels, and the stages between them
layout          the rows that the program keeps, and a stage for each binary
"""
