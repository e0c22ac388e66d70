"""Private: heuristics measured against exact optima."""
