// How to put a stream of one's own behind an hFILE: version 1 of htslib's plugin interface, whose header is not
// installed.
#pragma once

#include <htslib/hfile.h>
#include <sys/types.h>

#include <cstddef>

extern "C" {

// Each returns a negative number and sets errno when it fails. `flush` may be null.
struct hFILE_backend {
    ssize_t (*read)(hFILE* file, void* buffer, std::size_t size);
    ssize_t (*write)(hFILE* file, const void* buffer, std::size_t size);
    off_t (*seek)(hFILE* file, off_t offset, int whence);
    int (*flush)(hFILE* file);
    int (*close)(hFILE* file);
};

// Allocates `struct_size` bytes that start with an hFILE, for the caller to set its backend. Closing frees them.
hFILE* hfile_init(std::size_t struct_size, const char* mode, std::size_t buffer_size);
}
