import contextlib
import gzip
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobaya_hodsim import HodsimError
from cobaya_hodsim._text import parse_number, read_text, text_blocks

ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp1252",
]


@given(
    lines=st.lists(st.text("0123456789 .,;-eE#xyz", min_size=1, max_size=30), max_size=20),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    compress=st.booleans(),
    block=st.integers(32, 99),
)
def test_round_trip(tmp_path_factory, lines, encoding, newline, compress, block):
    path, lines = tmp_path_factory.getbasetemp() / "round_trip", ["# r_p in µm", *lines]
    data = newline.join(lines).encode(encoding)
    path.write_bytes(gzip.compress(data) if compress else data)
    blocks = list(text_blocks(path, 10**6, block))
    assert "".join(blocks) == "\n".join(lines)
    assert all(text.endswith("\n") for text in blocks[:-1])


@given(st.sampled_from([b"", b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0"]), st.binary(max_size=60))
def test_any_bytes_give_text_or_a_message(tmp_path_factory, start, data):
    path = tmp_path_factory.getbasetemp() / "any_bytes"
    path.write_bytes(start + data)
    with contextlib.suppress(HodsimError):
        assert not set(read_text(path, 1000)) & set("\r\0")


def test_typographic_characters_become_plain(tmp_path):
    (tmp_path / "a").write_text("\u22121.5\u00a02\ufeff\x1a", encoding="utf-8")
    assert read_text(tmp_path / "a", 100) == "-1.5 2"


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_the_size_limit_comes_before_the_memory(tmp_path, compress):
    (tmp_path / "big").write_bytes(compress(b"1 2 3\n" * 5_000_000))
    tracemalloc.start()
    with pytest.raises(HodsimError, match="big holds more than 1 MB"):
        read_text(tmp_path / "big", 10**6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"1 2 3\n" * 99, mtime=0)[:-9], "truncated"),
        (b"PK\3\4", "spreadsheet"),
        (b"\1\0\0\2" * 9, "not text"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(HodsimError, match=cause):
        read_text(tmp_path / "a", 1000)


@given(st.floats(allow_nan=False))
def test_numbers_round_trip(value):
    assert parse_number(repr(value)) == value
    assert parse_number(f"{value:.17e}".replace("e", "D").replace(".", ","), decimal_comma=True) == value


def test_only_numbers_are_numbers():
    assert [parse_number(token) for token in ("1.0-100", "\u22122.", " +.5q1 ")] == [1e-100, -2, 5]
    for token in ("", "525.5.9", "1_000", "1,5", "1e", "0x10", "1-100", "10.6-11", "1 000"):
        assert parse_number(token) is None
    assert parse_number("1.234,5", decimal_comma=True) is None
