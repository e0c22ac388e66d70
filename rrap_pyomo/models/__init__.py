"""Private: the Pyomo formulations.

A `Scope` says which designs a model of one system covers. `decisions.py` turns it into variables and expressions, by
`choice.py`, `piecewise.py` or `binary.py`. Two kinds of model are made of those: the block that a user holds
(`block.py`), and the scaled model that one pass of a search solves (`assembly.py`). `reading.py` leads from the first
to the second. `textbook.py` is the nonlinear model, and stands apart from all this.
"""
