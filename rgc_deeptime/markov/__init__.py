"""deeptime-style estimators and models. Users import them from ``rgc_deeptime``."""
