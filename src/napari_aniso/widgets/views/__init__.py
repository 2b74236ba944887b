"""Controls and plots. They show a controller's state and pass actions on to it."""
