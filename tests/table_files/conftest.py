import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file with no extension, and return its path."""

    def write(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
