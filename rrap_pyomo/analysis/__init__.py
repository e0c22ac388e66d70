"""Private: questions beyond one optimum, answered from designs or by further solves."""
