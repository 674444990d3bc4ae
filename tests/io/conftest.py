import pytest


@pytest.fixture
def write(tmp_path):
    """Return a function that puts text or bytes in a file and returns its path."""

    def write_file(content, name="matrix.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
