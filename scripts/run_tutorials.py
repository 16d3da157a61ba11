"""Store fresh outputs in notebooks: ``python scripts/run_tutorials.py tutorials/*.ipynb``."""

import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# Python puts the file before a warning, and the line of code after it.
WARNING = re.compile(r"^.*:\d+: (\w*Warning: .*)\n(?:  .*\n)?", re.MULTILINE)


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook after a run in an empty folder, with no times or paths of this machine."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                output.text = WARNING.sub(r"\1\n", output.text)
    return notebook


if __name__ == "__main__":
    for name in sys.argv[1:]:
        nbformat.write(executed(Path(name)), name)
