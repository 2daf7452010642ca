#include "plugin/formats/original/recorder.hpp"

#include <algorithm>
#include <cstring>

#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

constexpr std::string_view kBamMagic = "BAM\1";

// Odd blocks may add 0.4% to the archive, which leaves room under 0.5% for the rest of the recipe. In a small file that
// would not pay for one replaced header, so there they may be a tenth of the file, up to a block's worth.
std::uint64_t odd_allowance(std::uint64_t archive_bytes, std::uint64_t file_bytes) {
    return std::max(archive_bytes / 250, std::clamp<std::uint64_t>(file_bytes / 10, 1024, kBgzfMaxBlockBytes));
}

// An odd block costs a trial of every engine, so their number is held down long before their bytes are too many.
std::uint64_t most_odd_blocks(std::uint64_t blocks) { return 24 + blocks / 500; }

[[noreturn]] void refuse_odd(std::uint64_t offset) {
    refuse_original("too many of its blocks, from byte " + std::to_string(offset) + " on, come from no level of " +
                    installed(Library::zlib) + " or " + installed(Library::libdeflate) +
                    " (another version may have written them, or the Intel deflater of GATK and Picard)");
}

// The first block that starts in `bytes`.
std::optional<BgzfBlock> search_for_block(ByteView bytes) {
    const std::string_view marker = as_text(ByteView(kBgzfEndBlock).first(4));
    const std::size_t at = as_text(bytes).find(marker);
    return at == std::string_view::npos ? std::nullopt : BgzfBlock::find(bytes.subspan(at));
}

}  // namespace

void refuse_original(const std::string& cause) {
    throw Error(ErrorKind::unsupported, "the file cannot be reproduced: " + cause +
                                            ". Without --keep-checksum, a plain archive still keeps every record "
                                            "exactly");
}

Recorder::Recorder(Source& source, OriginalFile file, unsigned threads)
    : source_(source), file_(std::move(file)), pipeline_(threads, prove) {
    sample();
}

// Looks at blocks all through a large file, so that one whose far end is of another make is refused now, not in an
// hour.
void Recorder::sample() {
    constexpr std::uint64_t kPlaces = 32;
    constexpr std::uint64_t kLeastStep = std::uint64_t{256} << 10;
    constexpr unsigned kTooMany = 3;
    const std::uint64_t step = source_.size().value_or(0) / kPlaces;
    if (step < kLeastStep) return;
    Buffer window;
    window.resize(2 * kBgzfMaxBlockBytes);
    std::vector<Engine> known;
    std::vector<std::uint64_t> odd;
    for (std::uint64_t offset = step / 2; offset < step * kPlaces; offset += step) {
        const auto block = search_for_block(window.view().first(source_.read_at(offset, window.span())));
        const auto data = block ? prover_.inflate(*block) : std::nullopt;
        if (!block || !data || !Prover::is_odd(*block, prover_.identify(*block, *data, known))) continue;
        odd.push_back(offset + (block->bytes.data() - window.data()));
        if (odd.size() == kTooMany) refuse_odd(odd[0]);
    }
}

std::size_t Recorder::read(MutableBytes into) {
    const ByteView bytes = into.first(source_.read(into));
    if (damaged_) return bytes.size();
    md5_.add(bytes);
    file_.bytes += bytes.size();
    uncut_.append(bytes);
    if (uncut_.size() >= 4 * kBgzfMaxBlockBytes) cut_blocks(kBgzfMaxBlockBytes - 1);
    return bytes.size();
}

// Moves blocks to groups until no more than `margin` bytes are left.
void Recorder::cut_blocks(std::size_t margin) {
    ByteView rest = uncut_.view();
    while (rest.size() > margin && !damaged_) {
        const auto block = BgzfBlock::find(rest);
        if (!block) {
            damaged_ = true;
            return;
        }
        Group& group = pipeline_.next();
        group.blocks.append(block->bytes);
        rest = rest.subspan(block->bytes.size());
        if (++group.count == kGroupBlocks) submit();
    }
    if (!rest.empty()) std::memmove(uncut_.data(), rest.data(), rest.size());
    uncut_.resize(rest.size());
}

// The first group is awaited, so that the workers need not each search for the engine.
void Recorder::submit() {
    pipeline_.next().assumed = known_;
    pipeline_.submit();
    while (pipeline_.full() || pipeline_.ready() || blocks_ == 0) take(pipeline_.collect());
}

// The longest block goes first, because a short one may fit an engine by chance.
void Recorder::prove(Group& group, Prover& prover) {
    std::vector<std::pair<BgzfBlock, Engine*>> blocks;
    group.engines.assign(group.count, {});
    ByteView rest = group.blocks.view();
    for (Engine& engine : group.engines) {
        blocks.emplace_back(BgzfBlock::find(rest).value(), &engine);
        rest = rest.subspan(blocks.back().first.bytes.size());
    }
    std::ranges::stable_sort(blocks, std::greater(), [](const auto& block) { return block.first.bytes.size(); });

    group.known = group.assumed;
    group.damaged = false;
    for (const auto& [block, engine] : blocks) {
        const auto data = prover.inflate(block);
        group.damaged |= !data;
        if (data) *engine = prover.identify(block, *data, group.known);
    }
    const auto uses = [&](Engine engine) { return std::ranges::count(group.engines, engine); };
    if (!group.known.empty()) prefer(std::ranges::max(group.known, {}, uses), group.known);
    group.check = group_check(group.blocks.view());
}

// Several engines may fit a block, and the first to be tried is recorded. So a group that was started before an earlier
// one changed the order is done again, as one thread would have done it.
void Recorder::take(Group& group) {
    if (group.assumed != known_) {
        group.assumed = known_;
        prove(group, prover_);
    }
    known_ = group.known;
    damaged_ |= group.damaged;
    ByteView rest = group.blocks.view();
    for (const Engine engine : group.engines) {
        const BgzfBlock block = BgzfBlock::find(rest).value();
        if (!damaged_) tally(block, engine);
        ++blocks_;
        rest = rest.subspan(block.bytes.size());
    }
    recipe_.add_group(group.blocks.view(), group.engines, group.check);
    group.blocks.clear();
    group.count = 0;
}

void Recorder::tally(const BgzfBlock& block, Engine engine) {
    if (magic_.size() < kBamMagic.size()) {
        magic_ += as_text(prover_.inflate(block).value()).substr(0, kBamMagic.size() - magic_.size());
        if (!kBamMagic.starts_with(magic_)) refuse_original("it is not BAM");
    }
    if (Prover::is_odd(block, engine)) {
        if (odd_blocks_++ == 0) first_odd_ = proved_bytes_;
        odd_bytes_ += block.body().size();
        if (odd_blocks_ > most_odd_blocks(blocks_)) refuse_odd(first_odd_);
        if (const auto size = source_.size()) check_cost(*size, *size);
    }
    proved_bytes_ += block.bytes.size();
}

void Recorder::check_cost(std::uint64_t archive_bytes, std::uint64_t file_bytes) const {
    if (odd_bytes_ > odd_allowance(archive_bytes, file_bytes)) refuse_odd(first_odd_);
}

Buffer Recorder::finish() {
    cut_blocks(0);
    if (pipeline_.next().count > 0) submit();
    while (!pipeline_.empty()) take(pipeline_.collect());
    if (damaged_) fail_corrupt("a BGZF block");
    check_cost(file_.bytes);
    file_.md5 = md5_.finish();
    return recipe_.finish(file_);
}

}  // namespace ransack::alignment
