"""Trajectories, features and structures. Internal: import from ``rgc_deeptime``."""
