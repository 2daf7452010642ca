"""A tiny archive that declares a huge size, with every checksum right, under a limit on address space."""

import ctypes
import resource
import struct

import pytest
from programs import refusal, unsanitized

pytestmark = unsanitized

GIB = 1 << 30


def xxh3(data):
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    function.restype = ctypes.c_uint64
    return function(data, ctypes.c_size_t(len(data)))


def header_frame(body, body_bytes=None, raw_bytes=12, references=0):
    """As docs/format.md lays it out."""
    sizes = (len(body) if body_bytes is None else body_bytes, raw_bytes, 0, references)
    head = struct.pack("<4sBcH6I4Q", b"\x89RSK", 1, b"H", 0, *sizes, 0, 0, 0, 0, xxh3(body), 0)
    return head + struct.pack("<Q", xxh3(head)) + body


EMPTY_SECTIONS = b"\1" + b"\0\0" * 4
GIGABYTE_FROM_TWO_BYTES = b"\0" + b"\1\x80\x80\x80\x80\x04\2ab"


@pytest.mark.parametrize(
    ("body", "claims", "cause"),
    [
        (b"", {"body_bytes": 3 * GIB}, "too large"),
        (b"", {"body_bytes": 2 * GIB}, "ends inside it"),
        (b"", {"raw_bytes": 3 * GIB}, "too large"),
        (EMPTY_SECTIONS, {"references": 100_000_000}, "number of references"),
        (GIGABYTE_FROM_TWO_BYTES, {"raw_bytes": GIB}, "more than it can hold"),
    ],
)
def test_it_is_refused_for_what_it_is_and_not_for_lack_of_memory(body, claims, cause, here):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))

    archive = header_frame(body, **claims)
    (here / "a.rsk").write_bytes(archive)
    assert cause in refusal("decompress", "a.rsk", preexec_fn=limit)
    assert cause in refusal("decompress", "-", input=archive, preexec_fn=limit)
