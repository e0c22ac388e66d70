"""Private: questions that take more than one solve. The package exports their entry points."""
