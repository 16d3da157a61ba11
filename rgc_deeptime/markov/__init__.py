"""deeptime-style estimators and models. Internal: import them from ``rgc_deeptime``."""
