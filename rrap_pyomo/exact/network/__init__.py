"""The exact solve of networks with fixed unit reliabilities and no rules."""
