// Small adapters over a Source. Each borrows its input, which must outlive it.
#pragma once

#include <cstddef>
#include <memory>

#include "base/buffer.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

// Fills `into`, and returns less only at the end.
std::size_t read_fully(Source& source, MutableBytes into);

// Appends `count` bytes, or fewer at the end, and returns how many. Memory grows with what arrives, not with `count`.
std::size_t append_from(Source& source, std::size_t count, Buffer& out);

// Moves as much as fits from the front of `pending` to `into`.
std::size_t hand_over(ByteView& pending, MutableBytes into);

// Whether workers should fetch their own bytes with read_at(), so that no one thread copies the whole file. A reader
// that asks must have been given the source at its start.
inline bool workers_fetch(const Source& source, unsigned threads) { return threads != 1 && source.size().has_value(); }

// Lets a stream's first bytes be seen before they are read.
class Lookahead final : public Source {
public:
    Lookahead(Source& source, std::size_t count);

    // The first `count` bytes, or all that there are.
    [[nodiscard]] ByteView front() const { return front_.view(); }

    std::size_t read(MutableBytes into) override;
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return source_.size(); }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        return source_.read_at(offset, into);
    }

private:
    Source& source_;
    Buffer front_;
    ByteView unread_;
};

// A source that makes its bytes a piece at a time.
class PieceSource : public Source {
public:
    std::size_t read(MutableBytes into) final;

protected:
    // Points `piece` at bytes, possibly none, that stay valid until the next call. False at the end.
    virtual bool next_piece(ByteView& piece) = 0;

private:
    ByteView pending_;
    bool ended_ = false;
};

// Inflates one or more gzip members.
std::unique_ptr<Source> open_gzip(Source& source);

// Turns UTF-16 into UTF-8.
std::unique_ptr<Source> open_utf16(Source& source, bool big_endian);

}  // namespace ransack::alignment
