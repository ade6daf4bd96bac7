"""Damaged and overlong input to each parser. `python -m benchmarks.fuzz` searches further."""

import random

import pytest

import vlab
from tests.support.parsers import damaged, parsers

pytestmark = pytest.mark.filterwarnings("ignore:Reading `.npy`")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return parsers(tmp_path_factory.mktemp("parsers"))


def test_the_good_files_are_read(table, tmp_path):
    for parser in table.values():
        for content in parser.good:
            parser.read(content, tmp_path)
    assert len(table["text"].good) > 10


def test_a_damaged_file_is_read_or_refused(table, tmp_path):
    for name, parser in table.items():
        draws, messages = random.Random(name), []
        for _ in range(120):
            try:
                parser.read(damaged(draws.choice(parser.good), draws), tmp_path)
            except vlab.InputError as error:
                messages.append(str(error))
        assert messages, name
        assert all(10 < len(each) < 5000 for each in messages), name


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("vlab-array", b"}", b" "),
        ("checkpoint", b', "version": 1', b""),
        ("checkpoint", b'"truth"', b'"other"'),
        ("checkpoint", b'"response": [[[[2.0', b'"response": [[[[1e999'),
        ("lesson", b".1f", b"d"),
    ],
)
def test_damage_that_lies_deep_is_refused(table, tmp_path, name, old, new):
    read, (good,) = table[name]
    assert old in good
    with pytest.raises(vlab.InputError, match=r"damaged|format"):
        read(good.replace(old, new), tmp_path)
