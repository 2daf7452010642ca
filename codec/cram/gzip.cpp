#include "cram/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "ans/scratch.hpp"
#include "base/fail.hpp"
#include "cram/sizes.hpp"

namespace ransack::cram {
namespace {

constexpr int kGzipWindow = 15 + 16;
constexpr int kGzipOrZlibWindow = 15 + 32;
constexpr int kMemoryLevel = 8;

// Reads one or more gzip members.
class Inflater {
public:
    explicit Inflater(ByteView stream) {
        z_.next_in = stream.data();
        z_.avail_in = static_cast<uInt>(check_size(stream.size(), ~uInt{0}));
        if (inflateInit2(&z_, kGzipOrZlibWindow) != Z_OK) throw std::bad_alloc();
    }
    Inflater(const Inflater&) = delete;
    Inflater& operator=(const Inflater&) = delete;
    ~Inflater() { inflateEnd(&z_); }

    // Returns how much of `out` it filled: all of it, unless the stream has ended.
    std::size_t read(MutableBytes out) {
        z_.next_out = out.data();
        z_.avail_out = static_cast<uInt>(out.size());
        while (z_.avail_out > 0 && !ended_) {
            const int status = inflate(&z_, Z_NO_FLUSH);
            if (status == Z_MEM_ERROR) throw std::bad_alloc();
            if (status == Z_BUF_ERROR) fail_truncated("the gzip stream");
            if (status != Z_OK && status != Z_STREAM_END) fail_corrupt("the gzip stream");
            if (status == Z_STREAM_END) {
                ended_ = z_.avail_in == 0;
                inflateReset(&z_);
            }
        }
        return out.size() - z_.avail_out;
    }

private:
    z_stream z_{};
    bool ended_ = false;
};

}  // namespace

void gzip_append(ByteView data, Buffer& out, Order /*order*/) {
    constexpr std::size_t kWrapperBytes = 32;
    const std::size_t start = out.size();
    const std::size_t room = compressBound(check_size(data.size(), kMaxRansBytes)) + kWrapperBytes;
    z_stream z{};
    z.next_in = data.data();
    z.avail_in = static_cast<uInt>(data.size());
    z.next_out = out.extend(room);
    z.avail_out = static_cast<uInt>(room);
    if (deflateInit2(&z, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kGzipWindow, kMemoryLevel, Z_DEFAULT_STRATEGY) != Z_OK) {
        throw std::bad_alloc();
    }
    const int status = deflate(&z, Z_FINISH);
    deflateEnd(&z);
    if (status != Z_STREAM_END) fail_too_large("zlib wrote more than its bound");
    out.resize(start + z.total_out);
}

// The trailer's size covers one member only, and nothing vouches for it, so this inflates and counts.
std::size_t gzip_decoded_size(ByteView stream, std::size_t limit) {
    Inflater inflater(stream);
    std::array<std::uint8_t, 16384> discard;
    std::size_t size = 0;
    while (const std::size_t more = inflater.read(discard))
        size = check_size(size + more, std::min(limit, kMaxRansBytes));
    return size;
}

void gzip_decode(ByteView stream, MutableBytes out) {
    Inflater inflater(stream);
    std::array<std::uint8_t, 1> extra;
    if (inflater.read(out) != out.size() || inflater.read(extra) != 0) fail_corrupt("a gzip stream has the wrong size");
}

// Repeats do not show in counts. A sample's first half fills the window, so its second half shows the steady rate.
std::size_t gzip_estimate(ByteView data) {
    constexpr std::size_t kHalf = 8192;
    const auto deflated = [](ByteView part) {
        ans::Scratch stream;
        gzip_append(part, stream.buffer(), Order::automatic);
        return stream.view().size();
    };
    if (data.size() <= 3 * kHalf) return deflated(data);
    const ByteView sample = data.subspan(data.size() / 2 - kHalf, 2 * kHalf);
    const std::size_t first = deflated(sample.first(kHalf));
    const std::size_t second = std::max(deflated(sample), first) - first;
    return first + second * (data.size() - kHalf) / kHalf;
}

}  // namespace ransack::cram
