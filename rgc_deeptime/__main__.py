"""``python -m rgc_deeptime`` is the ``rgc`` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="rgc")
