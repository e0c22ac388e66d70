"""The Markov chain of unlike units in one subsystem: its failures, and its solution over a mission or under repair."""
