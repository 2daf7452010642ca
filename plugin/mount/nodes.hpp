// The numbers by which the kernel knows files. An archive that has been replaced gets a new one, so that the kernel
// never mixes the cached bytes of the two, and whoever has the old one open keeps it. Any thread may use it.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <tuple>
#include <unordered_map>

#include "plugin/folder/catalog.hpp"

namespace ransack::mount {

class Nodes {
public:
    static constexpr std::uint64_t kRoot = 1;

    explicit Nodes(const folder::Item& root) { nodes_[kRoot] = {root, {}, 1}; }

    // Counts one more reference of the kernel's.
    std::uint64_t remember(std::uint64_t parent, const std::string& name, const folder::Item& item) {
        const folder::Version version = item.kind == folder::Kind::folder ? folder::Version() : item.source.version;
        const std::lock_guard lock(mutex_);
        const auto [place, added] = numbers_.try_emplace({parent, name, version}, next_);
        if (added) ++next_;
        Node& node = nodes_[place->second];
        node = {item, place, node.references + 1, node.opening};
        return place->second;
    }

    void forget(std::uint64_t number, std::uint64_t references) {
        const std::lock_guard lock(mutex_);
        const auto node = nodes_.find(number);
        if (number == kRoot || node == nodes_.end() || (node->second.references -= references) > 0) return;
        numbers_.erase(node->second.place);
        nodes_.erase(node);
    }

    folder::Item item(std::uint64_t number) {
        const std::lock_guard lock(mutex_);
        return nodes_.at(number).item;
    }

    // Its mutex is held while a file is opened.
    struct Opening {
        std::mutex mutex;
        bool first = true;
    };

    std::shared_ptr<Opening> opening(std::uint64_t number) {
        const std::lock_guard lock(mutex_);
        std::shared_ptr<Opening>& opening = nodes_.at(number).opening;
        if (!opening) opening = std::make_shared<Opening>();
        return opening;
    }

private:
    using Numbers = std::map<std::tuple<std::uint64_t, std::string, folder::Version>, std::uint64_t>;

    struct Node {
        folder::Item item;
        Numbers::iterator place;
        std::uint64_t references = 0;
        std::shared_ptr<Opening> opening{};
    };

    std::mutex mutex_;
    Numbers numbers_;
    std::unordered_map<std::uint64_t, Node> nodes_;
    std::uint64_t next_ = kRoot + 1;
};

}  // namespace ransack::mount
