#include "ransack/io.hpp"

#include <algorithm>

#include "ransack/error.hpp"

namespace ransack {

Source::~Source() = default;
Sink::~Sink() = default;

std::optional<std::uint64_t> Source::size() const { return std::nullopt; }

std::size_t Source::read_at(std::uint64_t, MutableBytes) const {
    throw Error(ErrorKind::invalid_argument, "this source cannot seek");
}

std::size_t MemorySource::read(MutableBytes into) {
    const std::size_t count = read_at(position_, into);
    position_ += count;
    return count;
}

std::optional<std::uint64_t> MemorySource::size() const { return bytes_.size(); }

std::size_t MemorySource::read_at(std::uint64_t offset, MutableBytes into) const {
    if (offset >= bytes_.size()) return 0;
    const std::size_t count = std::min<std::size_t>(into.size(), bytes_.size() - offset);
    std::copy_n(bytes_.data() + offset, count, into.data());
    return count;
}

void MemorySink::write(ByteView bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }

}  // namespace ransack
