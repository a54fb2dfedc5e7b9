"""What the tools' training shares."""
