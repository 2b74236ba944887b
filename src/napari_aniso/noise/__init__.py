"""The noise model, and measuring it from the noisy data alone. It decides nothing."""
