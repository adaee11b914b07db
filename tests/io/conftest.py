import pytest

from alsnb import read_points


@pytest.fixture
def read(tmp_path):
    def from_content(content, *arguments, **options):
        (tmp_path / "points.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_points(tmp_path / "points.csv", *arguments, **options)

    return from_content
