"""The river as values: its elements, works and limits, its graph, and its state."""
