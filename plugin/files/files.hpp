// The files that we write. "-" is standard output.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <ctime>
#include <span>
#include <string>
#include <vector>

#include "ransack/io.hpp"

namespace ransack::alignment {

struct OutputOptions {
    bool overwrite = false;
    bool binary = false;  // then a terminal is refused

    // Paths that must not be written over, whatever `overwrite` says. The output is no more readable than `inputs`.
    std::vector<std::string> inputs{};
    std::vector<std::string> references{};
};

// A FileSink that refuses what a user would regret.
class OutputFile final : public Sink {
public:
    OutputFile(const std::string& path, const OutputOptions& options);

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] bool is_terminal() const;
    [[noreturn]] void refuse_terminal() const;

    void write(ByteView bytes) override;
    void write(std::span<const iovec> parts);

    // After the last write. What is written in place keeps its own time.
    void set_modified(const timespec& time);
    void commit() { sink_.commit(); }

private:
    void wrote(std::size_t bytes);

    std::string path_;
    std::string name_;
    FileSink sink_;
    std::uint64_t written_ = 0;
    std::uint64_t handed_to_disk_ = 0;
};

// Whether `path` is "-", /dev/stdin or the like: a file that is open already, whatever its kind.
bool is_stream(const std::string& path);

// Throws if `path` is a file that we may not write. Renaming another over it would succeed all the same.
void refuse_write_protected(const std::string& path);

// A nameless, private file, by default in TMPDIR: write it, then read it with read_at().
class ScratchFile final : public Source, public Sink {
public:
    ScratchFile();
    explicit ScratchFile(const std::string& folder);
    ~ScratchFile() override;

    void write(ByteView bytes) override;
    std::size_t read(MutableBytes into) override;
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return size_; }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override;

private:
    void create(const std::string& folder, const char* note);

    std::string name_;
    int descriptor_ = -1;
    std::uint64_t size_ = 0;
    std::uint64_t position_ = 0;
};

}  // namespace ransack::alignment
