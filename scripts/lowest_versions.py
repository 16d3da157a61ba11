"""Print the lowest version that setup.cfg allows of each dependency, as pip requirements."""

from configparser import ConfigParser
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parents[1] / "setup.cfg", encoding="utf-8")
declared = setup["options"]["install_requires"] + setup["options.extras_require"]["dask"]
for requirement in declared.split():
    if ">=" not in requirement:
        raise SystemExit(f"setup.cfg gives no lower bound for {requirement}.")
    print(requirement.replace(">=", "=="))
