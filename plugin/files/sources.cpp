#include "plugin/files/sources.hpp"

#include <zlib.h>

#include <algorithm>
#include <new>
#include <string>

#include "base/fail.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kReadBytes = std::size_t{128} << 10;

class GzipSource final : public Source {
public:
    explicit GzipSource(Source& source) : source_(source) {
        constexpr int kGzipWrapper = 16;
        if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
        input_.resize(kReadBytes);
    }
    ~GzipSource() override { inflateEnd(&stream_); }

    std::size_t read(MutableBytes into) override {
        const auto room = static_cast<uInt>(std::min<std::size_t>(into.size(), std::size_t{1} << 30));
        stream_.next_out = into.data();
        stream_.avail_out = room;
        while (stream_.avail_out == room && refill()) inflate_some();
        return room - stream_.avail_out;
    }

private:
    bool refill() {
        if (stream_.avail_in > 0) return true;
        stream_.next_in = input_.data();
        stream_.avail_in = static_cast<uInt>(source_.read(input_.span()));
        offset_ += stream_.avail_in;
        if (stream_.avail_in == 0 && in_member_) {
            fail_truncated("the gzip stream is cut short at byte " + std::to_string(offset_));
        }
        return stream_.avail_in > 0;
    }

    void inflate_some() {
        const int status = inflate(&stream_, Z_NO_FLUSH);
        in_member_ = status != Z_STREAM_END;
        if (status == Z_MEM_ERROR) throw std::bad_alloc();
        if (status == Z_STREAM_END) {
            inflateReset(&stream_);
        } else if (status != Z_OK) {
            fail_corrupt("the gzip stream near byte " + std::to_string(offset_ - stream_.avail_in) + ": " +
                         (stream_.msg != nullptr ? stream_.msg : "it does not inflate"));
        }
    }

    Source& source_;
    Buffer input_;
    z_stream stream_{};
    std::uint64_t offset_ = 0;
    bool in_member_ = false;
};

class Utf16Source final : public PieceSource {
public:
    Utf16Source(Source& source, bool big_endian) : source_(source), big_endian_(big_endian) {}

private:
    bool next_piece(ByteView& piece) override {
        input_.clear();
        output_.clear();
        const std::size_t size = append_from(source_, kReadBytes, input_);
        if (size % 2 != 0 || (size == 0 && high_ != 0)) fail_truncated("the UTF-16 text ends inside a character");
        for (std::size_t at = 0; at < size; at += 2, offset_ += 2) {
            add_unit(big_endian_ ? input_[at] << 8 | input_[at + 1] : input_[at + 1] << 8 | input_[at]);
        }
        piece = output_.view();
        return size > 0;
    }

    void add_unit(std::uint32_t unit) {
        const bool low = (unit & 0xfc00) == 0xdc00;
        if (low != (high_ != 0)) fail_corrupt("half a UTF-16 character at byte " + std::to_string(offset_));
        if ((unit & 0xfc00) == 0xd800) {
            high_ = unit;
            return;
        }
        add_code_point(low ? 0x10000 + ((high_ & 0x3ff) << 10) + (unit & 0x3ff) : unit);
        high_ = 0;
    }

    void add_code_point(std::uint32_t code) {
        if (code < 0x80) return output_.push(static_cast<std::uint8_t>(code));
        int following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
        output_.push(static_cast<std::uint8_t>(0xff80 >> following | code >> (6 * following)));
        while (following-- > 0) output_.push(static_cast<std::uint8_t>(0x80 | (code >> (6 * following) & 0x3f)));
    }

    Source& source_;
    bool big_endian_;
    Buffer input_;
    Buffer output_;
    std::uint64_t offset_ = 0;
    std::uint32_t high_ = 0;  // the first half of a surrogate pair
};

}  // namespace

std::size_t read_fully(Source& source, MutableBytes into) {
    std::size_t filled = 0;
    while (filled < into.size()) {
        const std::size_t count = source.read(into.subspan(filled));
        if (count == 0) break;
        filled += count;
    }
    return filled;
}

std::size_t append_from(Source& source, std::size_t count, Buffer& out) {
    constexpr std::size_t kFirstStep = 4096;
    const std::size_t start = out.size();
    for (std::size_t left = count; left > 0;) {
        const std::size_t spare = out.capacity() - std::min(out.capacity(), out.size() + 1);
        const std::size_t step = std::min(left, std::max({kFirstStep, spare, out.size() / 2}));
        const std::size_t arrived = read_fully(source, {out.extend(step), step});
        out.resize(out.size() - (step - arrived));
        left = arrived < step ? 0 : left - step;
    }
    return out.size() - start;
}

std::size_t hand_over(ByteView& pending, MutableBytes into) {
    const std::size_t count = std::min(pending.size(), into.size());
    std::copy_n(pending.begin(), count, into.begin());
    pending = pending.subspan(count);
    return count;
}

Lookahead::Lookahead(Source& source, std::size_t count) : source_(source) {
    append_from(source, count, front_);
    unread_ = front_.view();
}

std::size_t Lookahead::read(MutableBytes into) {
    return unread_.empty() ? source_.read(into) : hand_over(unread_, into);
}

std::size_t PieceSource::read(MutableBytes into) {
    while (pending_.empty() && !ended_) ended_ = !next_piece(pending_);
    return hand_over(pending_, into);
}

std::unique_ptr<Source> open_gzip(Source& source) { return std::make_unique<GzipSource>(source); }

std::unique_ptr<Source> open_utf16(Source& source, bool big_endian) {
    return std::make_unique<Utf16Source>(source, big_endian);
}

}  // namespace ransack::alignment
