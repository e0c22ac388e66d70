"""`python -m rrap_pyomo` is the `rrap` command."""

from rrap_pyomo.cli.app import main

if __name__ == "__main__":
    main()
