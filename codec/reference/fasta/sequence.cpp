#include "reference/fasta/sequence.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace ransack::reference {
namespace {

constexpr std::uint64_t kStepBases = std::uint64_t{1} << 17;

// Reading through a gap this long costs about as much as a second read.
constexpr std::uint64_t kNearBases = 2048;

constexpr std::array<std::uint8_t, 256> kCodes = [] {
    constexpr std::string_view kLetters = "ACMGRSVTWYHKDB";
    std::array<std::uint8_t, 256> codes{};
    codes.fill(15);
    for (std::size_t n = 0; n < kLetters.size(); ++n) {
        codes[kLetters[n]] = codes[kLetters[n] | 0x20] = static_cast<std::uint8_t>(n + 1);
    }
    return codes;
}();

std::uint64_t end_of(const Piece& piece) { return std::uint64_t{piece.start} + piece.length; }

// Returns whether they were all letters.
bool make_upper_case(MutableBytes letters) {
    std::uint8_t others = 0;
    for (std::uint8_t& letter : letters) {
        others |= is_letter(letter) ? 0 : 1;
        letter -= letter >= 'a' && letter <= 'z' ? 0x20 : 0;
    }
    return others == 0;
}

}  // namespace

// Replaces `out` with the letters from base `from` up to `to`.
bool Sequence::letters(std::uint64_t from, std::uint64_t to, Buffer& text, Buffer& out) const {
    out.resize(to - from);
    std::uint8_t* at = out.data();
    for (auto run = std::ranges::upper_bound(runs_, from, {}, &Lines::first) - 1; from < to; ++run) {
        const std::uint64_t end = run + 1 == runs_.end() ? to : std::min(to, run[1].first);
        const std::size_t bytes = run->offset_of(end - 1) + 1 - run->offset_of(from);
        file_.read(run->offset_of(from), bytes, text);
        if (text.size() != bytes) return false;
        const std::uint8_t* line = text.data();
        for (std::uint64_t room = run->bases - (from - run->first) % run->bases;; room = run->bases) {
            const std::size_t count = std::min(room, end - from);
            at = std::copy_n(line, count, at);
            from += count;
            if (from == end) break;
            if (std::any_of(line + count, line + count + (run->bytes - run->bases), is_letter)) return false;
            line += count + (run->bytes - run->bases);
        }
    }
    return true;
}

bool Sequence::read(std::span<const Piece> pieces) const {
    Buffer text;
    Buffer held;
    std::uint64_t from = 0;
    std::uint64_t to = 0;
    for (std::size_t n = 0; n < pieces.size(); ++n) {
        std::uint8_t* codes = pieces[n].codes;
        for (std::uint64_t at = pieces[n].start, end = end_of(pieces[n]); at < end;) {
            if (at >= to) {
                std::size_t last = n;
                while (last + 1 < pieces.size() && pieces[last + 1].start < end_of(pieces[last]) + kNearBases &&
                       pieces[last + 1].start < at + kStepBases) {
                    ++last;
                }
                from = at;
                to = std::min(end_of(pieces[last]), at + kStepBases);
                if (!letters(from, to, text, held)) return false;
            }
            const ByteView part = held.view().subspan(at - from, std::min(end, to) - at);
            codes = std::ranges::transform(part, codes, [](std::uint8_t letter) { return kCodes[letter]; }).out;
            at += part.size();
        }
    }
    return true;
}

void Sequence::hash() const {
    if (md5_) return;
    Buffer text;
    Buffer held;
    Md5 md5;
    for (std::uint64_t at = 0; at < length_; at += kStepBases) {
        if (!letters(at, std::min(length_, at + kStepBases), text, held) || !make_upper_case(held.span())) return;
        md5.add(held.view());
    }
    md5_ = md5.finish();
}

std::optional<Digest> Sequence::md5() const {
    const std::lock_guard lock(hashing_);
    hash();
    return md5_;
}

void Sequence::start_md5() const {
    if (const std::unique_lock lock(hashing_, std::try_to_lock); lock) hash();
}

}  // namespace ransack::reference
