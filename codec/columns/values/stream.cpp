#include "columns/values/stream.hpp"

#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <new>

#include "ans/adaptive.hpp"
#include "ans/count.hpp"
#include "ans/entropy.hpp"
#include "columns/context/coder.hpp"
#include "columns/context/planner.hpp"
#include "cram/nx16.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxAdaptive = 8192;  // it is ten times slower than static tables, and gains little beyond this
constexpr std::size_t kMinPlanned = 1024;
constexpr std::uint64_t kMinPlannedCost = 128 * ans::kByte;
constexpr std::size_t kMinZstd = 48;
constexpr std::size_t kZstdSample = 32768;
constexpr int kZstdLevel = 5;

// From sixteen pieces, if the stream is long.
std::uint64_t order0_cost(ByteView symbols) {
    constexpr std::size_t kPieces = 16;
    constexpr std::size_t kPiece = 4096;
    if (symbols.size() <= kPieces * kPiece) return ans::entropy_cost(ans::count_bytes(symbols));
    ans::Histogram counts{};
    for (std::size_t piece = 0; piece < kPieces; ++piece) {
        const ByteView bytes = symbols.subspan(piece * (symbols.size() / kPieces), kPiece);
        std::ranges::transform(ans::count_bytes(bytes), counts, counts.begin(), std::plus());
    }
    return ans::entropy_cost(counts) / (kPieces * kPiece) * symbols.size();
}

void append_zstd(Writer& writer, ByteView bytes, int level, Buffer& out) {
    const std::size_t start = out.size();
    const std::size_t bound = ZSTD_compressBound(bytes.size());
    const std::size_t size =
        ZSTD_compressCCtx(writer.zstd, out.extend(bound), bound, bytes.data(), bytes.size(), level);
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    out.resize(start + size);
}

// Keeps the smallest coding so far at the end of the output.
class Contest {
public:
    Contest(Writer& writer, ByteView symbols)
        : writer_(writer), start_(writer.out.size()), symbols_(symbols), size_(symbols.size()) {}

    template <class Encode>
    void enter(Method coder, Encode encode) {
        Buffer& out = writer_.out;
        const std::size_t held = out.size();
        encode(out);
        const std::size_t size = out.size() - held;
        if (size + 1 >= size_) return out.resize(held);
        if (held != start_) std::memmove(out.data() + start_, out.data() + held, size);
        out.resize(start_ + size);
        size_ = size + 1;
        coder_ = coder;
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] Method coder() const { return coder_; }

    void finish() const {
        Buffer& out = writer_.out;
        const std::size_t held = out.size();
        writer_.used(coder_);
        out.push(coder_);
        coder_ == kRaw ? out.append(symbols_) : out.put_varint(held - start_);
        writer_.move_back(held, start_);
    }

private:
    Writer& writer_;
    std::size_t start_;
    ByteView symbols_;
    std::size_t size_;
    Method coder_ = kRaw;
};

// About how many bytes zstd would write.
std::size_t zstd_estimate(Writer& writer, ByteView text) {
    const ByteView sample = text.first(std::min(text.size(), kZstdSample));
    Buffer coded;
    append_zstd(writer, sample, 1, coded);
    return coded.size() * text.size() / sample.size();
}

}  // namespace

std::bitset<256> put_stream(Writer& writer, ByteView symbols, Planes* planes, Content content) {
    const std::size_t count = symbols.size();
    if (count == 0) return {};
    if (std::memcmp(symbols.data(), symbols.data() + 1, count - 1) == 0) {
        writer.out.push(kConstant);
        writer.out.push(symbols[0]);
        writer.used(kConstant);
        return {};
    }
    const std::uint64_t plain_cost = order0_cost(symbols);
    ContextPlan plan;
    if (count >= kMinPlanned && plain_cost >= kMinPlannedCost) {
        plan = plan_contexts(writer.scratch, symbols, planes, plain_cost);
    }
    const std::size_t expected = (plain_cost - std::min(plain_cost, plan.saving)) / ans::kByte;

    Contest contest(writer, symbols);
    if (content == Content::text && count >= kMinZstd && zstd_estimate(writer, symbols) < expected + expected / 8) {
        contest.enter(kZstd, [&](Buffer& out) { append_zstd(writer, symbols, kZstdLevel, out); });
    }
    if (count <= kMaxAdaptive) {
        contest.enter(kAdaptive,
                      [&](Buffer& out) { ans::adaptive_encode(symbols, ans::adaptive_best_order(symbols), out); });
    }
    if (contest.size() > expected - expected / 8 || contest.coder() == kRaw) {
        if (plan.rule.feature_count > 0) {
            contest.enter(kContext,
                          [&](Buffer& out) { context_encode(writer.scratch, plan.rule, symbols, planes, out); });
        }
        if (contest.coder() != kContext && count >= 256) {
            contest.enter(kRansNx16, [&](Buffer& out) { cram::nx16_append(symbols, out); });
        }
    }
    contest.finish();

    std::bitset<256> read;
    for (unsigned f = 0; contest.coder() == kContext && f < plan.rule.feature_count; ++f) {
        const unsigned source = plan.rule.features[f].source;
        if (source >= kernels::kFirstPlane) read.set(source - kernels::kFirstPlane);
    }
    return read;
}

MutableBytes get_stream(Reader& reader, Arena& arena, std::size_t count, Planes* planes) {
    const MutableBytes symbols = arena.array<std::uint8_t>(reader.claim(count));
    if (count == 0) return symbols;
    ByteReader& in = reader.in;
    switch (in.byte()) {
        case kRaw:
            std::ranges::copy(in.take(count), symbols.begin());
            break;
        case kConstant:
            std::ranges::fill(symbols, in.byte());
            break;
        case kRansNx16:
            cram::nx16_decode_exact(in.take(in.varint()), symbols);
            break;
        case kAdaptive:
            ans::adaptive_decode(in.take(in.varint()), symbols);
            break;
        case kContext:
            context_decode(reader.scratch, in.take(in.varint()), planes, symbols);
            break;
        case kZstd: {
            const ByteView frame = in.take(in.varint());
            if (ZSTD_decompressDCtx(reader.zstd, symbols.data(), count, frame.data(), frame.size()) != count) {
                fail_corrupt("a zstd stream");
            }
            break;
        }
        default:
            fail_needs_newer("an unknown stream coder");
    }
    return symbols;
}

}  // namespace ransack::columns
