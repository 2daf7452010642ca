// What a "ransack:" URL opens as. Failures are thrown; scheme.cpp turns them into htslib's conventions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "ransack/bytes.hpp"

namespace ransack::hfile {

struct Needs;

// As it stands, this is empty and discards what is written.
class Stream {
public:
    Stream() = default;
    Stream(const Stream&) = delete;
    Stream& operator=(const Stream&) = delete;
    virtual ~Stream() = default;

    // Returns 0 only at the end. A stream with no size() is read in order.
    virtual std::size_t read(std::uint64_t /*offset*/, MutableBytes /*into*/) { return 0; }
    [[nodiscard]] virtual std::optional<std::uint64_t> size() const { return std::nullopt; }

    // Null unless it can leave out the fields that a host does not need.
    virtual Needs* needs() { return nullptr; }

    virtual void write(ByteView /*bytes*/) {}
    virtual void close() {}
};

// The archive as a BAM file of stored blocks.
std::unique_ptr<Stream> open_as_bam(const std::string& path, unsigned threads);

// A CSI index of that BAM file. Throws unsupported if the records are not sorted.
std::unique_ptr<Stream> open_as_csi(const std::string& path);

// Takes SAM or BAM. The archive gets its name in close().
std::unique_ptr<Stream> create_archive(const std::string& path, bool overwrite, unsigned threads);

// For a name like an index's. If an index is what comes, it is dropped: the archive has its own.
std::unique_ptr<Stream> create_archive_unless_index(const std::string& path, bool overwrite, unsigned threads);

}  // namespace ransack::hfile
