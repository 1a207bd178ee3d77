import pytest

import gtopt


@pytest.fixture
def read(tmp_path):
    def call(data, name="data.csv", **options):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return gtopt.read(tmp_path / name, **options)

    return call
