"""Solving and exporting by the linear Pyomo formulations. Begin reading at `driver.py`, and then `search.py`.

These words are used throughout:

    programme    what is solved, in plain data: one or more systems, a user's additions, and one objective
    solution     a design for each system and a value for each of the user's variables
    spans        the least and the most of each quantity, among the solutions that could beat the best one known
    space        the designs of one system that could still be part of such a solution
    core         the part of a space whose Lagrangian bound is least, which is solved first
    pass         one Pyomo model of some spaces, with its solve
"""
