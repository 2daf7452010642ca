#include "cram/nx16/rle.hpp"

#include <algorithm>

#include "cram/integers.hpp"

namespace ransack::cram::nx16 {
namespace {

constexpr std::size_t kMaxListBytes = 1 + 256;

// Shorter metadata is never smaller when coded.
constexpr std::size_t kLeastCodedMetadata = 32;

// Long data is judged by an eighth of it, in pieces so close that a stretch between them hardly matters. Their distance
// is prime, so that they do not fall in step with records.
ByteView sample_of(ByteView data, ans::Scratch& memory) {
    constexpr std::size_t kLeastSampled = 256 << 10;
    constexpr std::size_t kPiece = 512;
    constexpr std::size_t kDistance = 4093;
    if (data.size() < kLeastSampled) return data;
    for (std::size_t at = 0; at + kPiece <= data.size(); at += kDistance)
        memory.buffer().append(data.subspan(at, kPiece));
    return memory.view();
}

}  // namespace

RunSplitter::RunSplitter(ByteView data, std::size_t least_saving) {
    const auto& loops = kernels::active<kernels::ByteKernels>();
    std::uint8_t* const literals = literal_memory_.array(data.size());
    ans::Scratch sample_memory;
    const ByteView sample = sample_of(data, sample_memory);
    const std::size_t least_in_sample = least_saving * sample.size() / data.size();
    const ByteView heads(literals, loops.run_heads(sample.data(), sample.size(), literals));
    if (sample.size() - heads.size() <= least_in_sample) return;

    const ans::Histogram runs = ans::count_bytes(heads);
    const ans::Histogram counts = ans::count_bytes(sample);
    std::uint8_t* const metadata = metadata_memory_.array(kMaxListBytes + data.size());
    kernels::ByteSet listed;
    std::size_t size = 0;
    std::size_t saving = 0;
    for (unsigned symbol = 0; symbol < 256; ++symbol) {
        if (counts[symbol] <= std::size_t{2} * runs[symbol]) continue;
        insert(listed, symbol);
        metadata[++size] = static_cast<std::uint8_t>(symbol);
        saving += counts[symbol] - 2 * runs[symbol];
    }
    if (saving <= least_in_sample + size + 1) return;
    metadata[0] = static_cast<std::uint8_t>(size);  // 0 stands for 256
    const kernels::RunWriter end = loops.split_runs(data.data(), data.size(), listed, {literals, metadata + 1 + size});
    if (static_cast<std::size_t>((end.literals - literals) + (end.lengths - metadata)) + least_saving >= data.size())
        return;
    literals_ = {literals, end.literals};
    metadata_ = {metadata, end.lengths};
    if (metadata_.size() >= kLeastCodedMetadata) coder_.emplace(ans::count_bytes(metadata_));
}

std::size_t RunSplitter::estimate_metadata() const {
    const std::size_t coded =
        coder_ ? coder_->estimate() + state_overhead(ans::Layout::four_by_16) + 1 : ~std::size_t{0};
    return uint7_size(2 * metadata_.size()) + uint7_size(literals_.size()) + std::min(coded, metadata_.size());
}

bool RunSplitter::append_metadata(ans::Layout layout, Buffer& out) const {
    ans::Scratch coded;
    if (coder_) coder_->append(metadata_, layout, coded.buffer());
    const std::size_t size = coded.view().size();
    const bool is_coded = coder_ && uint7_size(size) + size < metadata_.size();
    put_uint7(out, 2 * metadata_.size() + (is_coded ? 0 : 1));
    put_uint7(out, literals_.size());
    if (is_coded) put_uint7(out, size);
    out.append(is_coded ? coded.view() : metadata_);
    return is_coded;
}

RunExpander::RunExpander(ByteReader& in, ans::Layout layout, std::size_t size) {
    const std::size_t head = get_uint7(in);
    const std::size_t metadata_size = head / 2;
    const std::size_t literal_count = get_uint7(in);
    // A length takes no more bytes than its run has.
    if (literal_count > size || metadata_size > kMaxListBytes + size) fail_corrupt("run-length coding grew the data");
    ByteView metadata;
    if (head % 2 == 1) {
        metadata = in.take(metadata_size);
    } else {
        ByteReader coded(in.take(get_uint7(in)), "the coded run lengths");
        const MutableBytes decoded(metadata_memory_.array(metadata_size), metadata_size);
        decode_order0(coded, layout, decoded);
        metadata = decoded;
    }
    ByteReader list(metadata, "the symbols with run lengths");
    const std::size_t count = list.byte();
    for (const std::uint8_t symbol : list.take(count == 0 ? 256 : count)) insert(listed_, symbol);
    lengths_ = list.rest();
    literals_ = {literal_memory_.array(literal_count), literal_count};
}

void RunExpander::expand(MutableBytes out) const {
    const kernels::RunReader in = {literals_.data(), literals_.data() + literals_.size(), lengths_.data(),
                                   lengths_.data() + lengths_.size()};
    if (!kernels::active<kernels::ByteKernels>().expand_runs(in, listed_, out.data(), out.size())) {
        fail_corrupt("the run lengths do not add up to the data's size");
    }
}

}  // namespace ransack::cram::nx16
