#include "archive/header/references.hpp"

#include <bit>
#include <cstring>
#include <functional>
#include <limits>
#include <utility>

#include "base/byte_reader.hpp"
#include "base/fail.hpp"

namespace ransack::archive {

References::References(Buffer names, ByteView lengths, std::size_t count) : names_(std::move(names)) {
    if (count > names_.size() || count > lengths.size()) fail_corrupt("the number of references");
    starts_.reserve(count + 1);
    lengths_.reserve(count);
    ByteReader in(lengths, "the references' lengths");
    std::size_t at = 0;
    for (std::size_t id = 0; id < count; ++id) {
        const void* end = std::memchr(names_.data() + at, 0, names_.size() - at);
        if (end == nullptr) fail_corrupt("the references' names");
        starts_.push_back(at);
        lengths_.push_back(in.varint_up_to(std::numeric_limits<std::uint32_t>::max()));
        at = static_cast<const std::uint8_t*>(end) + 1 - names_.data();
    }
    if (at != names_.size() || !in.done()) fail_corrupt("the number of references");
    starts_.push_back(at);
}

// Hashing every name costs as much as a dozen scans, which is more than a query or two will make.
std::optional<std::int32_t> References::find(std::string_view wanted) const {
    constexpr unsigned kScansBeforeHashing = 8;
    if (scans_ < kScansBeforeHashing) {
        ++scans_;
        for (std::size_t id = 0; id < size(); ++id) {
            if (name(id) == wanted) return static_cast<std::int32_t>(id);
        }
        return std::nullopt;
    }
    if (table_.empty()) {
        table_.resize(std::bit_ceil(2 * size() + 1));
        for (std::size_t id = 0; id < size(); ++id) {
            std::uint32_t& entry = bucket(name(id));
            if (entry == 0) entry = id + 1;
        }
    }
    const std::uint32_t entry = bucket(wanted);
    return entry == 0 ? std::nullopt : std::optional(static_cast<std::int32_t>(entry - 1));
}

std::uint32_t& References::bucket(std::string_view wanted) const {
    for (std::size_t at = std::hash<std::string_view>{}(wanted);; ++at) {
        std::uint32_t& entry = table_[at & (table_.size() - 1)];
        if (entry == 0 || name(entry - 1) == wanted) return entry;
    }
}

}  // namespace ransack::archive
