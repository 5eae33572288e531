"""The four papers' figures and tables: one module each, with an `EXPERIMENT`, listed in `catalogue`."""
