"""What is learned of the healthy beam."""
