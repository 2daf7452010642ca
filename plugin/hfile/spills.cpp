#include "plugin/hfile/spills.hpp"

#include <map>
#include <mutex>

#include "plugin/files/files.hpp"

namespace ransack::hfile {
namespace {

using File = std::shared_ptr<alignment::ScratchFile>;

std::mutex mutex;
std::map<std::string, File> unread;

// Whether `name` ends in `separator` and at least `least` digits. If so, they are removed.
bool take_number(std::string_view& name, char separator, std::size_t least) {
    const std::size_t at = name.find_last_not_of("0123456789");
    if (at == std::string_view::npos || name[at] != separator || name.size() - at - 1 < least) return false;
    name = name.substr(0, at);
    return true;
}

bool is_spill_name(std::string_view name) {
    constexpr std::string_view kExtension = ".bam";
    if (!name.ends_with(kExtension)) return false;
    name.remove_suffix(kExtension.size());
    take_number(name, '-', 3);  // sort's later tries at a name
    return take_number(name, '.', 4);
}

class Spill final : public Stream {
public:
    explicit Spill(File file) : file_(std::move(file)) {}

    std::size_t read(std::uint64_t offset, MutableBytes into) override { return file_->read_at(offset, into); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return file_->size(); }
    void write(ByteView bytes) override { file_->write(bytes); }

private:
    File file_;
};

}  // namespace

std::unique_ptr<Stream> create_spill(const std::string& path, std::string_view mode) {
    const auto has = [&](char letter) { return mode.find(letter) != std::string_view::npos; };
    if (!has('x') || !has('1') || !is_spill_name(path)) return nullptr;
    auto file = std::make_shared<alignment::ScratchFile>(path.substr(0, path.rfind('/') + 1) + '.');
    const std::lock_guard lock(mutex);
    unread[path] = file;
    return std::make_unique<Spill>(std::move(file));
}

std::unique_ptr<Stream> take_spill(const std::string& path) {
    if (!is_spill_name(path)) return nullptr;
    const std::lock_guard lock(mutex);
    const auto found = unread.extract(path);
    return found ? std::make_unique<Spill>(found.mapped()) : nullptr;
}

}  // namespace ransack::hfile
