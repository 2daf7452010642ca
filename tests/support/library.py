"""Writes archives through the C interface, which can make slices small enough for a test to have many."""

import ctypes
import os

from programs import BUILD

OVERWRITE = 1


def write_archive(path, stream, slice_bytes, against="", threads=1, page_bytes=0):
    """`stream` is uncompressed BAM, and `against` the path of a FASTA file."""
    library = ctypes.CDLL(str(BUILD / "lib/libransack.so"))
    library.ransack_last_error.restype = ctypes.c_char_p

    def check(status):
        assert status == 0, library.ransack_last_error()

    writer, size = ctypes.c_void_p(), ctypes.c_size_t
    paths = os.fsencode(path), os.fsencode(against)
    check(library.ransack_writer_open_against(*paths, OVERWRITE, threads, size(slice_bytes), ctypes.byref(writer)))
    check(library.ransack_writer_set_page_bytes(writer, size(page_bytes)))
    check(library.ransack_writer_write(writer, stream, size(len(stream))))
    check(library.ransack_writer_finish(writer))
    library.ransack_writer_free(writer)
