"""The optional target ``channel_flow``: the optimal disturbances of two shear flows."""
