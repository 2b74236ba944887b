"""Worker threads, and calls that are put off or withdrawn."""
