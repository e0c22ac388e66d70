"""The account of what every filled cell was read as."""
