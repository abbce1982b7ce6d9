"""What a plan foresees."""
