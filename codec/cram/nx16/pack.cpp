#include "cram/nx16/pack.hpp"

#include <algorithm>

#include "cram/integers.hpp"

namespace ransack::cram::nx16 {
namespace {

// Old writers left the flag set on larger alphabets, with a count of 0 for all 256 symbols and the data as it was.
unsigned bits_for(unsigned symbols) {
    if (symbols == 0 || symbols > kMaxPackedSymbols) return 8;
    return symbols == 1 ? 0 : symbols == 2 ? 1 : symbols <= 4 ? 2 : 4;
}

std::size_t packed_size(std::size_t size, unsigned bits) { return (size * bits + 7) / 8; }

}  // namespace

Packer::Packer(ByteView data, const ans::Alphabet& alphabet) {
    const unsigned bits = bits_for(alphabet.size());
    const std::size_t size = packed_size(data.size(), bits);
    metadata_[0] = static_cast<std::uint8_t>(alphabet.size());
    std::uint8_t* const end = std::copy(alphabet.symbols().begin(), alphabet.symbols().end(), metadata_.data() + 1);
    metadata_size_ = kernels::write_uint7(end, size) - metadata_.data();

    std::uint8_t* const out = memory_.array(size);
    packed_ = {out, size};
    alignas(64) std::array<std::uint8_t, 4096> ranks;
    for (std::size_t at = 0; at < data.size() && bits > 0; at += ranks.size()) {
        const std::size_t count = std::min(ranks.size(), data.size() - at);
        alphabet.rank(data.subspan(at, count), ranks.data());
        kernels::active<kernels::ByteKernels>().pack(ranks.data(), count, bits, out + at * bits / 8);
    }
}

Unpacker::Unpacker(ByteReader& in, std::size_t size) {
    const unsigned count = in.byte();
    bits_ = bits_for(count);
    if (bits_ < 8) std::copy_n(in.take(count).begin(), count, symbols_.begin());
    const std::size_t stored = get_uint7(in);
    if (stored != packed_size(size, bits_)) fail_corrupt("the packed size does not match the data's");
    packed_ = {memory_.array(stored), stored};
}

void Unpacker::unpack(MutableBytes out) const {
    if (bits_ == 0) {
        std::fill(out.begin(), out.end(), symbols_[0]);
    } else if (bits_ == 8) {
        std::copy(packed_.begin(), packed_.end(), out.begin());
    } else {
        kernels::active<kernels::ByteKernels>().unpack(packed_.data(), out.size(), bits_, symbols_.data(), out.data());
    }
}

}  // namespace ransack::cram::nx16
