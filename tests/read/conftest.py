import pytest

from netsir.read.files import read_inputs
from netsir.settings import Settings


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file for each role, and read them with the other options."""

    def write_and_read(counts=None, *, known_forms=None, **options):
        options["counts"] = counts
        for role in ("counts", "recovered", "deaths", "nodes", "mobility", "rates", "delay"):
            if (content := options.get(role)) is not None:
                path = tmp_path / f"{role}.csv"
                path.write_bytes(content.encode() if isinstance(content, str) else content)
                options[role] = str(path)
        return read_inputs(Settings(**options), tmp_path, known_forms=known_forms or {})

    return write_and_read
