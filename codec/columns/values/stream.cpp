#include "columns/values/stream.hpp"

#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <vector>

#include "ans/coders/adaptive.hpp"
#include "ans/count.hpp"
#include "ans/entropy.hpp"
#include "columns/context/encoder.hpp"
#include "columns/context/model.hpp"
#include "columns/context/precedents.hpp"
#include "cram/nx16.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxAdaptive = 2048;  // it is ten times slower than static tables, and gains little beyond this
constexpr std::uint8_t kPooledCoder = 6;    // the slice's stream is stored whole, and each page takes its part

// Any page may have to decode all of a pooled stream.
constexpr std::size_t kMaxPooled = 2048;
constexpr std::size_t kMaxPooledText = std::size_t{1} << 18;

constexpr std::size_t kSample = 65536;
constexpr std::size_t kMinPlanned = 1024;
constexpr std::uint64_t kMinPlannedCost = 128 * ans::kByte;
constexpr std::size_t kMinZstd = 48;
constexpr std::size_t kZstdSample = 32768;
constexpr int kZstdLevel = 5;

// From 64 pieces, if the stream is long.
ans::Histogram count_sample(Arena& scratch, ByteView symbols) {
    constexpr std::size_t kPieces = 64;
    constexpr std::size_t kPiece = kSample / kPieces;
    if (symbols.size() <= kSample) return ans::count_bytes(symbols);
    const Arena::Scope scope(scratch);
    const MutableBytes sample = scratch.array<std::uint8_t>(kSample);
    for (std::size_t piece = 0; piece < kPieces; ++piece) {
        std::copy_n(&symbols[piece * (symbols.size() / kPieces)], kPiece, &sample[piece * kPiece]);
    }
    return ans::count_bytes(sample);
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

// A plan that is made from a sample may promise next to nothing, so text that zstd all but removes is always tried.
bool zstd_may_win(Writer& writer, const StreamPlan& plan, ByteView symbols, Content content) {
    const std::size_t expected = std::max<std::size_t>(plan.cost / ans::kByte, symbols.size() / 64);
    return content == Content::text && symbols.size() >= kMinZstd &&
           zstd_estimate(writer, symbols) < expected + expected / 8;
}

bool wins_clearly(std::size_t bytes, const StreamPlan& plan) { return bytes <= plan.cost / ans::kByte * 7 / 8; }

void put_whole(Writer& writer, const StreamPlan& plan, ByteView symbols, Planes* planes, bool try_zstd) {
    Contest contest(writer, symbols);
    if (try_zstd) contest.enter(kZstd, [&](Buffer& out) { append_zstd(writer, symbols, kZstdLevel, out); });
    if (symbols.size() <= kMaxAdaptive) {
        contest.enter(kAdaptive,
                      [&](Buffer& out) { ans::adaptive_encode(symbols, ans::adaptive_best_order(symbols), out); });
    }
    if (!wins_clearly(contest.size(), plan) || contest.coder() == kRaw) {
        if (plan.context.rule.feature_count > 0) {
            contest.enter(kContext, [&](Buffer& out) {
                context_encode(writer.scratch, plan.context.rule, symbols, planes, out);
            });
        }
        if (contest.coder() != kContext && symbols.size() >= 256) {
            contest.enter(kRansNx16, [&](Buffer& out) { cram::nx16_append(symbols, out); });
        }
    }
    contest.finish();
}

class PagedStream {
public:
    PagedStream(Writer& writer, const StreamPlan& plan, ByteView symbols, const Cuts& cuts)
        : writer_(writer), plan_(plan), symbols_(symbols), cuts_(cuts), start_(writer.out.size()) {}

    void put(Planes* planes, bool try_zstd) {
        const bool with_contexts = plan_.context.rule.feature_count > 0;
        const bool one_page = cuts_.pages() == 1;
        if (!with_contexts && (one_page || symbols_.size() <= kMaxPooled)) return put_pooled(try_zstd);
        if (!try_zstd && plan_.cost / ans::kByte > symbols_.size() - symbols_.size() / 64) return put_raw();
        if (!try_zstd) return put_stacked(fit(planes));

        const bool pooled = one_page || symbols_.size() <= kMaxPooledText;
        const Cuts whole(symbols_.size());
        Buffer frames;
        const Cuts frame_cuts = (pooled ? whole : cuts_).derive(writer_.scratch, [&](std::size_t page) {
            const ByteView text = pooled ? symbols_ : cuts_.part(symbols_, page);
            if (!text.empty()) append_zstd(writer_, text, kZstdLevel, frames);
            return frames.size();
        });
        if (!wins_clearly(frames.size(), plan_)) {
            const FittedModel model = fit(planes);
            if (model.cost / ans::kByte + writer_.out.size() - start_ <= frames.size()) return put_stacked(model);
            writer_.out.resize(start_);
        }
        const auto put_frames = [&](Writer& writer) {
            writer.used(kZstd);
            writer.out.push(kZstd);
            for (std::size_t page = 0; page < frame_cuts.pages(); ++page) {
                if (frame_cuts.size(page) == 0) continue;
                writer.page(page).put_varint(frame_cuts.size(page));
                writer.page(page).append(frame_cuts.part(frames.view(), page));
            }
        };
        pooled ? pool(put_frames) : put_frames(writer_);
    }

private:
    template <class Write>
    void pool(Write write) {
        writer_.out.push(kPooledCoder);
        writer_.shared([&](Writer& whole) {
            whole.out.put_varint(symbols_.size());
            write(whole);
        });
        for (std::size_t page = 0; page < cuts_.pages(); ++page) {
            if (cuts_.size(page) != 0) writer_.page(page).put_varint(cuts_.begin(page));
        }
    }

    void put_pooled(bool try_zstd) {
        pool([&](Writer& whole) { put_whole(whole, plan_, symbols_, nullptr, try_zstd); });
    }

    void put_raw() {
        writer_.used(kRaw);
        writer_.out.push(kRaw);
        for (std::size_t page = 0; page < cuts_.pages(); ++page) writer_.page(page).append(cuts_.part(symbols_, page));
    }

    // More lanes decode faster, but each costs about a byte a page, and starts with no history.
    [[nodiscard]] unsigned lanes() const {
        const std::size_t symbols = symbols_.size() / cuts_.pages();
        const std::size_t bytes = plan_.cost / ans::kByte / cuts_.pages();
        unsigned lanes = kernels::kMaxContextLanes;
        while (lanes > kNarrowLanes && (symbols < 96 * lanes || bytes < 48 * lanes)) lanes /= 2;
        return lanes;
    }

    // The tail is long enough for its words to start the wide lanes.
    FittedModel fit(Planes* planes) {
        kernels::ContextRule rule = plan_.context.rule;
        rule.lanes = lanes();
        const std::size_t tail = (2 * rule.lanes - 2 * kNarrowLanes) * symbols_.size() / (plan_.cost / ans::kByte + 1);
        for (std::size_t page = 0; page < cuts_.pages(); ++page) {
            for (const LaneLayout& layout : page_layouts(cuts_.begin(page), cuts_.size(page), rule.lanes, tail)) {
                segments_.push_back({layout});
            }
        }
        FittedModel model{};
        writer_.out.push(kContext);
        writer_.shared([&](Writer& whole) {
            model = fit_checked(whole, rule, planes);
            whole.out.put_varint(tail);
        });
        return model;
    }

    // The leader's plan and map stand if they save about as much here as they did there.
    FittedModel fit_checked(Writer& whole, kernels::ContextRule rule, Planes* planes) {
        const std::size_t start = whole.out.size();
        const auto fit_under = [&](ByteView map) {
            const Arena::Scope scope(whole.scratch);
            whole.out.resize(start);
            return fit_model(writer_.pages->held(), whole.scratch, rule, map, symbols_, planes, segments_, whole.out);
        };
        if (plan_.followed != nullptr && !plan_.followed->map.empty()) {
            const FittedModel model = fit_under(plan_.followed->map);
            if (plan_.followed->still_fits(model.share, model.cost)) return model;
            // A plane that has a price may not have been stored.
            std::vector<PlaneField> offered = planes != nullptr ? planes->offer() : std::vector<PlaneField>();
            std::erase_if(offered,
                          [&](PlaneField field) { return field.cost_bytes != 0 && !plan_.reads(field.plane); });
            const unsigned lanes = rule.lanes;
            rule = plan_contexts(whole.scratch, symbols_, planes, offered, plan_.order0_cost).rule;
            rule.lanes = lanes;
        }
        const FittedModel model = fit_under({});
        if (plan_.noted != nullptr) {
            plan_.noted->map.assign(model.map.begin(), model.map.end());
            plan_.noted->share = model.share;
        }
        return model;
    }

    void put_stacked(const FittedModel& model) {
        writer_.used(kContext);
        for (std::size_t n = 0; n < segments_.size(); ++n) writer_.pages->push(n / 2, model.tables, segments_[n]);
    }

    Writer& writer_;
    const StreamPlan& plan_;
    ByteView symbols_;
    const Cuts& cuts_;
    std::size_t start_;
    std::vector<Segment> segments_;
};

void get_zstd(Reader& reader, MutableBytes symbols) {
    if (symbols.empty()) return;
    const ByteView frame = reader.page().take(reader.page().varint());
    if (ZSTD_decompressDCtx(reader.zstd, symbols.data(), symbols.size(), frame.data(), frame.size()) !=
        symbols.size()) {
        fail_corrupt("a zstd stream");
    }
}

void get_stacked(Reader& reader, Planes* planes, MutableBytes symbols) {
    const auto read = [](Reader& whole) {
        DecodingModel model = read_decoding_model(whole.keep, whole.in);
        whole.charge(context_count(model.rule) + (std::size_t{model.tables.count} << model.tables.bits));
        model.tail = whole.in.varint();
        return model;
    };
    const DecodingModel model = reader.shared(read, !symbols.empty());
    if (!symbols.empty()) reader.stack->decode(reader.scratch, model, planes, symbols);
}

void get_pooled(Reader& reader, MutableBytes symbols) {
    const auto read = [](Reader& whole) -> ByteView { return get_stream(whole, whole.keep, whole.in.varint()); };
    ByteReader pool(reader.shared(read, !symbols.empty()), "a pooled stream");
    if (!symbols.empty()) pool.take(reader.page().varint());
    std::ranges::copy(pool.take(symbols.size()), symbols.begin());
}

}  // namespace

bool StreamPlan::reads(unsigned plane) const {
    return std::ranges::any_of(std::span(context.rule.features, context.rule.feature_count),
                               [&](const kernels::Feature& it) { return it.source == kernels::kFirstPlane + plane; });
}

StreamPlan plan_stream(Writer& writer, ByteView symbols, Planes* planes) {
    StreamPlan plan;
    plan.constant = symbols.empty() || std::memcmp(symbols.data(), symbols.data() + 1, symbols.size() - 1) == 0;
    if (plan.constant) return plan;
    const ans::Histogram sample = count_sample(writer.scratch, symbols);
    const std::uint64_t sample_cost = ans::entropy_cost(sample);
    plan.cost = plan.order0_cost = symbols.size() <= kSample ? sample_cost : sample_cost / kSample * symbols.size();
    if (symbols.size() < kMinPlanned || plan.cost < kMinPlannedCost) return plan;

    const std::vector<PlaneField> offered = planes != nullptr ? planes->offer() : std::vector<PlaneField>();
    if (writer.precedents != nullptr) {
        plan.followed = writer.precedents->match(symbols.size(), sample, plan.cost, offered, plan.context);
        plan.noted = writer.precedents->note();
    }
    if (plan.followed == nullptr) plan.context = plan_contexts(writer.scratch, symbols, planes, offered, plan.cost);
    if (plan.noted != nullptr) *plan.noted = {symbols.size(), sample, plan.cost, plan.context, offered, {}};
    plan.cost -= std::min(plan.cost, plan.context.saving);
    return plan;
}

void put_stream(Writer& writer, const StreamPlan& plan, ByteView symbols, const Cuts& cuts, Planes* planes,
                Content content) {
    if (symbols.empty()) {
        if (writer.paged()) writer.out.push(kRaw);
    } else if (plan.constant) {
        writer.out.push(kConstant);
        writer.out.push(symbols[0]);
        writer.used(kConstant);
    } else if (writer.paged()) {
        const Arena::Scope scope(writer.scratch);
        PagedStream(writer, plan, symbols, cuts).put(planes, zstd_may_win(writer, plan, symbols, content));
    } else {
        put_whole(writer, plan, symbols, planes, zstd_may_win(writer, plan, symbols, content));
    }
}

MutableBytes get_stream(Reader& reader, Arena& arena, std::size_t count, Planes* planes) {
    const MutableBytes symbols = arena.array<std::uint8_t>(reader.claim(count));
    if (reader.skips(count)) return symbols;
    ByteReader& in = reader.in;
    const std::uint8_t coder = in.byte();
    if (coder == kRaw) {
        std::ranges::copy(reader.page().take(count), symbols.begin());
    } else if (coder == kConstant) {
        std::ranges::fill(symbols, in.byte());
    } else if (coder == kZstd) {
        get_zstd(reader, symbols);
    } else if (coder == kContext) {
        reader.paged() ? get_stacked(reader, planes, symbols)
                       : context_decode(reader.scratch, in.take(in.varint()), planes, symbols);
    } else if (coder == kPooledCoder && reader.paged()) {
        get_pooled(reader, symbols);
    } else if (coder == kRansNx16 && !reader.paged()) {
        cram::nx16_decode_exact(in.take(in.varint()), symbols);
    } else if (coder == kAdaptive && !reader.paged()) {
        ans::adaptive_decode(in.take(in.varint()), symbols);
    } else {
        fail_needs_newer("an unknown stream coder");
    }
    return symbols;
}

}  // namespace ransack::columns
