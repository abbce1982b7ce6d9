"""What a plan starts from: its moment, the river's state, and what the caller has fixed."""
