import pytest
from alphastable._cli.files import Options, read_series


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, *columns, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(str(path), Options(columns, **options))

    return read
