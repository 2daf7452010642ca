#include "plugin/folder/catalog.hpp"

#include <dirent.h>
#include <fcntl.h>

#include <algorithm>
#include <ctime>
#include <system_error>

#include "plugin/files/file_error.hpp"

namespace ransack::folder {
namespace {

using view::IndexKind;

constexpr std::size_t kSuffixBytes = 4;

std::string less_suffix(std::string_view name) { return std::string(name.substr(0, name.size() - kSuffixBytes)); }

bool has_suffix(std::string_view name, std::string_view suffix) {
    return name.size() > suffix.size() && name.ends_with(suffix);
}

std::string bam_name(std::string_view archive) {
    const std::string stem = has_suffix(archive, ".rsk") ? less_suffix(archive) : std::string(archive);
    return has_suffix(stem, ".bam") ? stem : stem + ".bam";
}

std::string last_part(const std::string& path) { return path.substr(path.rfind('/') + 1); }

IndexKind index_kind(Kind kind) { return kind == Kind::bai ? IndexKind::bai : IndexKind::csi; }

}  // namespace

OpenFile::OpenFile(std::string name, std::shared_ptr<const view::BamFile> bam, view::PageCache& cache,
                   const view::ReaderOptions& options)
    : name_(std::move(name)), reader_(std::in_place, std::move(bam), cache, options) {}

std::size_t OpenFile::read(std::uint64_t offset, MutableBytes into) {
    if (!reader_) return MemorySource(index_->view()).read_at(offset, into);
    view::Reader& reader = *reader_;
    return alignment::about(name_, [&] { return reader.read(offset, into); });
}

Catalog::Catalog(CatalogOptions options)
    : options_(std::move(options)), shelf_(options_.fasta), cache_({options_.cache_bytes, options_.workers, false}) {}

Catalog::Catalog(const std::string& path, CatalogOptions options) : Catalog(std::move(options)) {
    const std::string real = real_path(path);
    struct stat status {};
    if (stat(real.c_str(), &status) != 0) alignment::fail_system("open", path);
    if (!options_.avoid.empty() && lies_in(real, options_.avoid)) {
        throw Error(ErrorKind::invalid_argument, "the mount point would hide " + path);
    }
    bounds_ = {options_.confined ? real : "", options_.avoid};
    root_.source = {real, Version::of(status)};
    if (S_ISDIR(status.st_mode)) {
        const Descriptor readable(real);
        return;
    }
    if (!S_ISREG(status.st_mode)) {
        throw Error(ErrorKind::invalid_argument, path + " is neither a regular file nor a folder");
    }
    shelf_.bam_bytes(root_.source);
    only_name_ = bam_name(last_part(path));
    only_path_ = last_part(real);
    root_.source.path.resize(std::max<std::size_t>(1, real.rfind('/')));
}

Catalog::Catalog(const std::string& name, std::unique_ptr<Source> source, CatalogOptions options)
    : Catalog(std::move(options)) {
    root_.source = {name, {.bytes = static_cast<std::int64_t>(source->size().value_or(0)), .seconds = time(nullptr)}};
    shelf_.keep(root_.source, std::move(source));
    only_name_ = bam_name(last_part(name.substr(0, name.find_first_of("?#"))));
}

// A link to a folder that holds it is left out, or the tree would have no end.
std::optional<Item> Catalog::find_source(const Item& folder, const std::string& name, Kind kind) const {
    std::optional<Resolved> found = resolve(folder.source.path, name, bounds_);
    if (!found) return std::nullopt;
    const bool fits = kind == Kind::folder ? S_ISDIR(found->status.st_mode) && !lies_in(folder.source.path, found->path)
                                           : S_ISREG(found->status.st_mode);
    return fits ? std::optional(Item{kind, {std::move(found->path), Version::of(found->status)}}) : std::nullopt;
}

// x.bam stands for x.rsk or else x.bam.rsk. Where both exist, the second is x.bam.bam, so that neither is hidden.
std::optional<Item> Catalog::find_bam(const Item& folder, const std::string& name) const {
    if (!only_name_.empty()) {
        if (name != only_name_) return std::nullopt;
        return only_path_.empty() ? Item{Kind::bam, root_.source} : find_source(folder, only_path_, Kind::bam);
    }
    if (!has_suffix(name, ".bam") || find_source(folder, name, Kind::folder)) return std::nullopt;
    const std::string stem = less_suffix(name);
    const bool doubled = has_suffix(stem, ".bam");
    if (!doubled || find_source(folder, less_suffix(stem) + ".rsk", Kind::bam) ||
        find_source(folder, stem, Kind::folder)) {
        if (auto plain = find_source(folder, stem + ".rsk", Kind::bam)) return plain;
    }
    return find_source(folder, name + ".rsk", Kind::bam);
}

std::optional<Item> Catalog::find(const Item& folder, std::string_view name) {
    if (folder.kind != Kind::folder || name.empty() || name == "." || name == ".." ||
        name.find_first_of(std::string_view("/\0", 2)) != std::string_view::npos) {
        return std::nullopt;
    }
    if (only_name_.empty()) {
        if (auto subfolder = find_source(folder, std::string(name), Kind::folder)) return subfolder;
    }
    const Kind kind = name.ends_with(".bai") ? Kind::bai : (name.ends_with(".csi") ? Kind::csi : Kind::bam);
    std::optional<Item> item = find_bam(folder, kind == Kind::bam ? std::string(name) : less_suffix(name));
    if (!item || (kind != Kind::bam && !shelf_.has_index(item->source, index_kind(kind)))) return std::nullopt;
    item->kind = kind;
    return item;
}

// The names of folders and BAM files that find() may know.
std::vector<std::string> Catalog::candidates(const Item& folder) const {
    if (!only_name_.empty()) return {only_name_};
    const int descriptor = fcntl(Descriptor(folder.source.path).get(), F_DUPFD_CLOEXEC, 0);
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(descriptor < 0 ? nullptr : fdopendir(descriptor), closedir);
    std::vector<std::string> names;
    while (listing) {
        errno = 0;
        const dirent* const entry = readdir(listing.get());
        if (entry == nullptr) break;
        const std::string_view name = entry->d_name;
        if (entry->d_type != DT_REG) names.emplace_back(name);
        if (has_suffix(name, ".rsk")) names.push_back(bam_name(name));
        if (has_suffix(name, ".bam.rsk")) names.push_back(less_suffix(name) + ".bam");
    }
    if (errno != 0) throw std::system_error(errno, std::generic_category(), "cannot list " + folder.source.path);
    std::ranges::sort(names);
    names.erase(std::unique(names.begin(), names.end()), names.end());
    return names;
}

std::vector<Entry> Catalog::list(const Item& folder) {
    std::vector<Entry> entries;
    for (const std::string& name : candidates(folder)) {
        try {
            const std::optional<Item> item = find(folder, name);
            if (!item) continue;
            entries.push_back({name, item->kind});
            if (item->kind != Kind::bam) continue;
            if (shelf_.has_index(item->source, IndexKind::bai)) entries.push_back({name + ".bai", Kind::bai});
            if (shelf_.has_index(item->source, IndexKind::csi)) entries.push_back({name + ".csi", Kind::csi});
        } catch (const std::runtime_error&) {
            report_failure();
        }
    }
    // A folder comes before an index of the same name, and hides it.
    std::ranges::sort(entries, {}, [](const Entry& entry) { return std::tie(entry.name, entry.kind); });
    const auto same_name = [](const Entry& one, const Entry& other) { return one.name == other.name; };
    entries.erase(std::unique(entries.begin(), entries.end(), same_name), entries.end());
    return entries;
}

std::uint64_t Catalog::size(const Item& file) {
    if (file.kind == Kind::folder) return 0;
    return file.kind == Kind::bam ? shelf_.bam_bytes(file.source)
                                  : shelf_.index_bytes(file.source, index_kind(file.kind));
}

std::unique_ptr<OpenFile> Catalog::open(const Item& file, const view::ReaderOptions& options) {
    if (file.kind != Kind::bam) return std::make_unique<OpenFile>(shelf_.index(file.source, index_kind(file.kind)));
    return std::make_unique<OpenFile>(file.source.path, shelf_.bam(file.source), cache_, options);
}

int Catalog::report_failure() noexcept {
    try {
        try {
            throw;
        } catch (const std::runtime_error& error) {
            const auto* const system = dynamic_cast<const std::system_error*>(&error);
            const int code = system != nullptr ? system->code().value() : EIO;
            const std::lock_guard lock(report_mutex_);
            if (code != ESTALE && options_.report && last_reported_ != error.what()) {
                options_.report(last_reported_ = error.what());
            }
            return code;
        }
    } catch (const std::bad_alloc&) {
        return ENOMEM;
    } catch (const std::exception&) {
        return EIO;
    }
}

}  // namespace ransack::folder
