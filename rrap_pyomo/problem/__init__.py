"""Private: immutable problem data, menus, designs and outcomes. No Pyomo, no files."""
