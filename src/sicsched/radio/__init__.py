"""Radio models that the problem families share: units, rate tables, fading and networks of gains."""
