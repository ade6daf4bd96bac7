import pytest

import vlab


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opened")

    def write_and_read(content, name="data.bin", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vlab.read_file(folder / name, **options)

    return write_and_read
