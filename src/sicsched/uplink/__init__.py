"""Uplink frames: users share slots, and one receiver cancels their signals in turn."""
