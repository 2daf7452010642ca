"""The codec plugin leads glibc to keep large blocks on the heap, unless the user has set the thresholds."""

import sys

from programs import BUILD, run, unsanitized

# Prints how many mappings a block of 20 MB takes, after this many calls of the plugin.
HOST = """
import ctypes, sys
class Usage(ctypes.Structure):
    _fields_ = [("before", ctypes.c_size_t * 3), ("mappings", ctypes.c_size_t), ("after", ctypes.c_size_t * 6)]
libc, plugin = ctypes.CDLL(None), ctypes.CDLL(sys.argv[1])
libc.mallinfo2.restype = Usage
for _ in range(int(sys.argv[2])):
    plugin.rans_compress(b"ACGT", 4, ctypes.byref(ctypes.c_uint()), 0)
before = libc.mallinfo2().mappings
libc.malloc(ctypes.c_size_t(20_000_000))
print(libc.mallinfo2().mappings - before)
"""


def mappings(calls, **env):
    return int(run(sys.executable, "-c", HOST, BUILD / "lib/libransack-htscodecs.so", calls, env=env).stdout)


@unsanitized
def test_the_first_call_keeps_large_blocks_on_the_heap():
    assert (mappings(0), mappings(1)) == (1, 0)


@unsanitized
def test_the_users_threshold_stands():
    assert mappings(1, MALLOC_TRIM_THRESHOLD_=1 << 17) == 1
