"""Private: the `rrap` command."""
