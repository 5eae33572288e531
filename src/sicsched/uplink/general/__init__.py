"""Algorithms for frames with any fields: real receivers, weights, backlogs and several slots per user."""
