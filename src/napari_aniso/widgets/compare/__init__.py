"""What is behind the Compare widget."""
