"""Parsers for resource formulas and rules, and interval arithmetic on formulas."""
