#include "tools/ransack/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

#include "plugin/files/text.hpp"

namespace ransack::cli {
namespace {

constexpr auto kRedrawEvery = std::chrono::milliseconds(200);
constexpr std::string_view kEraseLine = "\r\x1b[K";

// By descriptor, because the stream `stderr` is htslib's log. A message that cannot be written has nowhere else to go.
void write_error(std::string_view text) { dprintf(STDERR_FILENO, "%.*s", static_cast<int>(text.size()), text.data()); }

std::size_t terminal_width() {
    winsize size{};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string duration(double seconds) {
    const auto whole = static_cast<std::uint64_t>(std::ceil(seconds));
    return whole < 120 ? std::to_string(whole) + " s" : std::to_string((whole + 30) / 60) + " min";
}

}  // namespace

void print(std::string_view text) { FileSink("-").write(alignment::as_bytes(text)); }

void report(std::string_view message) { write_error("ransack: " + alignment::printable(message) + "\n"); }

void warn(const Arguments& arguments, const std::string& message) {
    if (!arguments.quiet && !message.empty()) report("warning: " + message);
}

void remark(const Arguments& arguments, std::string_view message) {
    if (!arguments.quiet && isatty(STDERR_FILENO) != 0) report(message);
}

std::string human_bytes(double bytes) {
    constexpr std::array kUnits = {"B", "kB", "MB", "GB", "TB"};
    std::size_t unit = 0;
    for (; bytes >= 999.95 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
    std::array<char, 48> text{};
    std::snprintf(text.data(), text.size(), "%.*f %s", unit == 0 ? 0 : 1, bytes, kUnits[unit]);
    return text.data();
}

std::string grouped(std::uint64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
    return digits;
}

std::string bar(double filled, std::size_t width) {
    std::string text(std::lround(std::clamp(filled, 0.0, 1.0) * static_cast<double>(width)), '#');
    text.resize(width, ' ');
    return text;
}

Progress::Progress(const Arguments& arguments, std::string_view action, const alignment::OutputFile* out)
    : action_(action),
      enabled_(!arguments.quiet && isatty(STDERR_FILENO) != 0 && (out == nullptr || !out->is_terminal())) {}

Progress::~Progress() {
    if (visible_) write_error(kEraseLine);
}

void Progress::follow(alignment::InputFile& in, bool whole) {
    total_ = total_ && whole && in.size() ? std::optional(*total_ + *in.size()) : std::nullopt;
    if (enabled_) in.observe([this](std::size_t bytes) { advance(bytes); });
}

void Progress::restart(std::string_view action) {
    const std::lock_guard lock(mutex_);
    action_ = action;
    done_ = 0;
    start_ = drawn_ = Clock::now();
}

void Progress::advance(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    done_ += bytes;
    const Clock::time_point now = Clock::now();
    if (now - drawn_ < kRedrawEvery || done_ == 0) return;
    drawn_ = now;
    visible_ = true;
    draw(std::chrono::duration<double>(now - start_).count());
}

void Progress::draw(double seconds) {
    const auto done = static_cast<double>(done_);
    std::string line = action_ + " ";
    std::string left;
    if (total_.value_or(0) > 0) {
        const double fraction = std::min(1.0, done / static_cast<double>(*total_));
        line += '[' + bar(fraction, 20) + "] " + std::to_string(static_cast<int>(100 * fraction)) + "% ";
        left = ", " + duration(seconds * (1 - fraction) / fraction) + " left";
    }
    line += human_bytes(done) + " at " + human_bytes(done / seconds) + "/s" + left;
    write_error(std::string(kEraseLine) + line.substr(0, terminal_width() - 1));
}

}  // namespace ransack::cli
