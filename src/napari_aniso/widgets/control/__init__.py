"""What follows from each action. It runs on the GUI thread and hands computing to lanes."""
