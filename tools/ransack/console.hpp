// What the user sees beside the data: messages and the progress bar.
#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "plugin/files/files.hpp"
#include "plugin/formats/input_file.hpp"
#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

// To standard output.
void print(std::string_view text);

// One line to standard error, after "ransack: ".
void report(std::string_view message);

// The same, after "warning: ", unless there is -q or no message.
void warn(const Arguments& arguments, const std::string& message);

// As report(), but only for a person: on a terminal, and without -q.
void remark(const Arguments& arguments, std::string_view message);

// As in "12.3 MB".
std::string human_bytes(double bytes);

// As in "1,234,567".
std::string grouped(std::uint64_t number);

// `width` characters, of which the fraction `filled` are solid.
std::string bar(double filled, std::size_t width);

// Shows how much has been read, once the work has lasted a moment, if standard error is a terminal that the output
// does not go to. It erases itself when destroyed.
class Progress {
public:
    Progress(const Arguments& arguments, std::string_view action, const alignment::OutputFile* out = nullptr);
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress();

    // Counts the reads of `in`, which must stop before this is destroyed. Pass `whole` if all of it will be read.
    void follow(alignment::InputFile& in, bool whole = true);

    // For a second pass over the same files.
    void restart(std::string_view action);

private:
    using Clock = std::chrono::steady_clock;

    void advance(std::size_t bytes);
    void draw(double seconds);

    std::string action_;
    bool enabled_;
    std::mutex mutex_;
    std::optional<std::uint64_t> total_ = 0;
    std::uint64_t done_ = 0;
    Clock::time_point start_ = Clock::now();
    Clock::time_point drawn_ = start_;
    bool visible_ = false;
};

}  // namespace ransack::cli
