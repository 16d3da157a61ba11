"""Users' tables and saved models. Internal: import the readers from ``rgc_deeptime``."""
