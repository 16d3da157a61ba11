import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rgc_deeptime.cli import main

COMMAND = [sys.executable, "-m", "rgc_deeptime"]


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Command:
    """Runs ``rgc`` in a folder of its own."""

    def __call__(self, *arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    def json(self, *arguments):
        result = self(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout, parse_constant=_refuse)

    def error(self, *arguments):
        result = self(*arguments)
        assert (result.exit_code != 0, result.stdout) == (True, "")
        return result.stderr

    def process(self, *arguments, env=(), **options):
        """In a process of its own, as from a shell."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        return subprocess.run([*COMMAND, *arguments], env={**os.environ, **dict(env)}, **options)


@pytest.fixture
def rgc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()
