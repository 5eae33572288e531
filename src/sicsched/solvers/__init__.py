"""The one place that talks to outside solvers: their imports, their limits and their silence."""
