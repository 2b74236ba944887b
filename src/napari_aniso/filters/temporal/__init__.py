"""The parts of temporal diffusion: which frames meet, how they have moved, and how they mix."""
