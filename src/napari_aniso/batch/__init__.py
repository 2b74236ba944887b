"""Running on files: planning a batch, streaming, resuming and clusters."""
