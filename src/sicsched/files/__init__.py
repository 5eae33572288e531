"""Reading users' files as they were saved or typed, and writing results without losing anything."""
