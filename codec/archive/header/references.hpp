// The names and lengths of a header's references.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/buffer.hpp"

namespace ransack::archive {

class References {
public:
    References() = default;

    // `names` holds `count` names, each ending in a zero byte, and `lengths` as many varints. Throws corrupt otherwise.
    References(Buffer names, ByteView lengths, std::size_t count);

    [[nodiscard]] std::size_t size() const { return lengths_.size(); }
    [[nodiscard]] std::uint32_t length(std::size_t id) const { return lengths_[id]; }

    // Every name, each with its zero byte.
    [[nodiscard]] ByteView names() const { return names_.view(); }

    // A zero byte follows it.
    [[nodiscard]] std::string_view name(std::size_t id) const {
        return {reinterpret_cast<const char*>(names_.data()) + starts_[id], starts_[id + 1] - starts_[id] - 1};
    }

    // The first reference of that name.
    [[nodiscard]] std::optional<std::int32_t> find(std::string_view wanted) const;

private:
    [[nodiscard]] std::uint32_t& bucket(std::string_view wanted) const;

    Buffer names_;
    std::vector<std::uint32_t> starts_;  // one more than there are names
    std::vector<std::uint32_t> lengths_;
    mutable unsigned scans_ = 0;
    mutable std::vector<std::uint32_t> table_;  // open addressing: id + 1, or 0 where free
};

}  // namespace ransack::archive
