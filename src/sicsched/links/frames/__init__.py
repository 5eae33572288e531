"""The shortest frame that meets every link's demand."""
