// Where bytes come from and where they go. Failures are thrown as Error, with ErrorKind::io.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ransack/bytes.hpp"
#include "ransack/export.h"

namespace ransack {

// A stream needs only read(). A source that can seek also overrides size() and read_at().
class RANSACK_API Source {
public:
    Source() = default;
    Source(const Source&) = delete;
    Source& operator=(const Source&) = delete;
    virtual ~Source();

    // Fills the front of `into`, which is not empty, with the next bytes. Returns how many: 0 only at the end.
    virtual std::size_t read(MutableBytes into) = 0;

    // The length, if read_at() works.
    [[nodiscard]] virtual std::optional<std::uint64_t> size() const;

    // Fills `into` from `offset`, and returns less only at the end. Several threads may call it at once.
    virtual std::size_t read_at(std::uint64_t offset, MutableBytes into) const;
};

class RANSACK_API Sink {
public:
    Sink() = default;
    Sink(const Sink&) = delete;
    Sink& operator=(const Sink&) = delete;
    virtual ~Sink();

    virtual void write(ByteView bytes) = 0;
};

// Reads bytes that the caller keeps alive.
class RANSACK_API MemorySource final : public Source {
public:
    explicit MemorySource(ByteView bytes) : bytes_(bytes) {}

    std::size_t read(MutableBytes into) override;
    [[nodiscard]] std::optional<std::uint64_t> size() const override;
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override;

private:
    ByteView bytes_;
    std::size_t position_ = 0;
};

// Appends to the caller's vector.
class RANSACK_API MemorySink final : public Sink {
public:
    explicit MemorySink(Bytes& bytes) : bytes_(bytes) {}

    void write(ByteView bytes) override;

private:
    Bytes& bytes_;
};

// Reads a file, a FIFO or, for "-", standard input. Only a regular file can seek.
class RANSACK_API FileSource final : public Source {
public:
    explicit FileSource(const std::string& path);
    ~FileSource() override;

    std::size_t read(MutableBytes into) override;
    [[nodiscard]] std::optional<std::uint64_t> size() const override;
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override;

private:
    struct State;
    std::unique_ptr<State> state_;
};

struct FileSinkOptions {
    bool overwrite = false;  // replace an older regular file of that name
};

// Writes a file that takes its name only in commit(), whole and synced. Until then, and if the sink is destroyed or the
// process dies first, an older file of that name is untouched. Devices, FIFOs and "-" (standard output) are written in
// place. A file that is replaced passes on its mode, its group and its access list.
class RANSACK_API FileSink final : public Sink {
public:
    explicit FileSink(const std::string& path, const FileSinkOptions& options = {});

    // From its creation, nobody but its owner may read the file who may not read all these `inputs`: paths, or "-".
    FileSink(const std::string& path, const FileSinkOptions& options, const std::vector<std::string>& inputs);
    ~FileSink() override;

    void write(ByteView bytes) override;
    void commit();

    // The same, but an older file lives on as NAME.~1~, or with the next free number. Returns that name, if any.
    std::string commit_keeping_older();

    // For a library that writes by itself. The sink closes it.
    [[nodiscard]] int descriptor() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ransack
