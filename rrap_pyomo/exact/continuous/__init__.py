"""The exact solve where unit reliability is a decision variable."""
