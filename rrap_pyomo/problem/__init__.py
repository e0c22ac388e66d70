"""Private: immutable problem data, designs and outcomes. No Pyomo, no files."""
