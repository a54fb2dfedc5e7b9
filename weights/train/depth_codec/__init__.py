"""The recipe of the depth codec: its data, its network and its training."""
