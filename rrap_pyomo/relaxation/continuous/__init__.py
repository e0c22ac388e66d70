"""A piecewise-linear relaxation for problems in which unit reliability is a decision variable."""
