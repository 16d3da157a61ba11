"""The order in which people expect numbered names."""

import re


def natural_key(name: object) -> tuple[list[int | str], str]:
    """Sorts ``traj-2`` before ``traj-10``."""
    parts = re.split(r"(\d+)", str(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(name)
