"""The hot path: the six functions that a slot loop calls, in each of their forms."""
