import pytest
from alphastable._cli import main
from alphastable._cli.files import Options, read_series


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, *columns, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(str(path), Options(columns, **options))

    return read


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder; returns its status, output and error lines."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return status, out, err.splitlines()

    return run
