"""MRC, the format of electron microscopy."""
