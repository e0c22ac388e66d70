"""Private: unit bounds, menus and dominance, which make a problem finite and small before it is solved."""
