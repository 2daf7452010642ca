"""The notation of docs/format.md, and the three libraries that the format borrows from."""

import ctypes
from collections import defaultdict
from ctypes import POINTER, c_char_p, c_size_t, c_uint, c_uint64, c_void_p

MASK = 0xFFFFFFFF


class FormatError(Exception):
    """The bytes are not what the documents describe."""


def require(condition, what):
    if not condition:
        raise FormatError(what)


# For each place where the format lists alternatives: those that are documented, and those that have been met.
OPTIONS, MET = defaultdict(set), defaultdict(set)


def choice(what, value, options):
    """Pass on a value that must be one of the options. The tests see to it that their archives meet them all."""
    OPTIONS[what].update(options)
    require(value in options, f"unknown {what}: {value}")
    MET[what].add(value)
    return value


def signed(number):
    """Read the low 32 bits as an int32."""
    return ((number + 0x80000000) & MASK) - 0x80000000


def little(number, size):
    return (number % (1 << 8 * size)).to_bytes(size, "little")


class Reader:
    def __init__(self, data):
        self.data = data
        self.at = 0

    def left(self):
        return len(self.data) - self.at

    def take(self, n):
        require(n <= self.left(), "the bytes end early")
        self.at += n
        return self.data[self.at - n : self.at]

    def uint(self, size):
        return int.from_bytes(self.take(size), "little")

    def u8(self):
        return self.take(1)[0]

    def varint(self):
        number = 0
        for shift in range(0, 70, 7):
            byte = self.u8()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise FormatError("a varint of more than 10 bytes")

    def svarint(self):
        number = self.varint()
        return (number >> 1) ^ -(number & 1)

    def sized(self):
        """A varint length, then that many bytes."""
        return self.take(self.varint())

    def finish(self, what):
        require(self.left() == 0, f"bytes remain after {what}")


def _function(library, name, result, *arguments):
    function = getattr(ctypes.CDLL(library), name)
    function.restype, function.argtypes = result, arguments
    return function


_xxh3 = _function("libxxhash.so.0", "XXH3_64bits_withSeed", c_uint64, c_char_p, c_size_t, c_uint64)
_zstd = _function("libzstd.so.1", "ZSTD_decompress", c_size_t, c_void_p, c_size_t, c_char_p, c_size_t)
_nx16 = _function("libhtscodecs.so.2", "rans_uncompress_to_4x16", c_void_p, c_char_p, c_uint, c_void_p, POINTER(c_uint))


def hash64(data, seed=0):
    return _xxh3(bytes(data), len(data), seed)


def hash32(data):
    return hash64(data) & MASK


def zstd(data, n):
    out = ctypes.create_string_buffer(n)
    require(_zstd(out, n, data, len(data)) == n, "bad Zstandard data")
    return out.raw


def rans_nx16(data, n):
    out, size = ctypes.create_string_buffer(n), c_uint(n)
    require(_nx16(data, len(data), out, ctypes.byref(size)) and size.value == n, "a bad rANS Nx16 stream")
    return out.raw
