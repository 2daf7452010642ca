// Archives of many small pages, and the BAM files that stand for them.
#pragma once

#include <gtest/gtest.h>
#include <htslib/bgzf.h>

#include <memory>
#include <string>

#include "archive/fixtures.hpp"
#include "plugin/view/reader.hpp"

namespace ransack::test {

inline Bytes paged(ByteView stream, std::size_t page_bytes) {
    Bytes archive;
    MemorySink sink(archive);
    ArchiveWriter writer(sink, {.slice_bytes = 8 * page_bytes}, {.page_bytes = page_bytes});
    writer.write(stream);
    writer.finish();
    return archive;
}

// `archive` must outlive it.
inline std::shared_ptr<const view::BamFile> view_of(const Bytes& archive) {
    return std::make_shared<const view::BamFile>(std::make_unique<MemorySource>(archive));
}

inline Bytes read_all(const std::shared_ptr<const view::BamFile>& file) {
    view::PageCache cache({});
    Bytes bytes(file->layout().file_bytes() + 1);
    bytes.resize(view::Reader(file, cache).read(0, bytes));
    return bytes;
}

inline void write_file(const std::string& path, ByteView bytes) {
    FileSink sink(path, {.overwrite = true});
    sink.write(bytes);
    sink.commit();
}

// By htslib, which checks every block.
inline Bytes inflate_file(const std::string& path) {
    BGZF* file = bgzf_open(path.c_str(), "r");
    EXPECT_EQ(bgzf_check_EOF(file), 1);
    Bytes stream;
    Bytes piece(50'000);
    for (ssize_t count = 0; (count = bgzf_read(file, piece.data(), piece.size())) > 0;) {
        stream.insert(stream.end(), piece.begin(), piece.begin() + count);
    }
    EXPECT_EQ(bgzf_close(file), 0);
    return stream;
}

}  // namespace ransack::test
