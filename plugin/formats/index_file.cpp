#include "plugin/formats/index_file.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <charconv>
#include <chrono>

#include "plugin/files/text.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "system/descriptors.hpp"

namespace ransack::alignment {
namespace {

using Time = std::chrono::nanoseconds;

// A program that indexes as it writes closes the index first, by up to this much.
constexpr Time kClosingTime = std::chrono::seconds(1);

std::optional<Time> modified(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
    return std::chrono::seconds(status.st_mtim.tv_sec) + Time(status.st_mtim.tv_nsec);
}

// The placed records must end where the index says, and the first and last references that it lists must have some.
bool fits_bam(const InputFile& file, htsFile* bam, const hts_idx_t* index, int references) {
    const HtsRecord record(bam_init1());
    const HtsIterator unplaced(sam_itr_queryi(index, HTS_IDX_NOCOOR, 0, 0));
    if (!record || !unplaced || unplaced->curr_off == 0) return false;
    if ((unplaced->curr_off >> 16) + kBgzfEndBlock.size() > file.size().value_or(0)) return false;
    const int status = sam_itr_next(bam, unplaced.get(), record.get());
    if (status < -1 || (status >= 0 && record->core.tid >= 0)) return false;

    const auto first_listed_has_records = [&](int id, int step) {
        for (; id >= 0 && id < references; id += step) {
            const HtsIterator all(sam_itr_queryi(index, id, 0, INT32_MAX));
            if (all && all->n_off > 0) return sam_itr_next(bam, all.get(), record.get()) >= 0;
        }
        return false;
    };
    return first_listed_has_records(0, 1) && first_listed_has_records(references - 1, -1);
}

// A .crai is gzipped text with a line for each slice, whose fourth field is its container's offset. The last of those
// must leave no room for another container but the end marker. Each starts with its length, which omits its header.
bool fits_cram(const InputFile& file, const std::string& path) {
    constexpr std::size_t kLongestIndex = std::size_t{1} << 30;
    constexpr std::uint64_t kHeaderAndEndMarker = 128;
    constexpr std::uint64_t kLandmarkBytes = 5;
    FileSource gzip(path);
    Buffer text;
    append_from(*open_gzip(gzip), kLongestIndex, text);
    std::uint64_t last = 0;
    std::uint64_t slices = 0;
    for (std::string_view rest = as_text(text.view()); !rest.empty();) {
        std::string_view line = take_until(rest, '\n');
        for (int field = 0; field < 3; ++field) take_until(line, '\t');
        std::uint64_t offset = 0;
        std::from_chars(line.data(), line.data() + line.size(), offset);
        if (offset > last) slices = 0;
        last = std::max(last, offset);
        slices += offset == last ? 1 : 0;
    }
    std::array<std::uint8_t, 4> length{};
    const std::uint64_t size = file.size().value_or(0);
    if (last == 0 || last >= size || file.read_at(last, length) < length.size()) return false;
    const std::uint64_t end = last + load<std::uint32_t>(length.data());
    return end < size && size - end <= kHeaderAndEndMarker + slices * kLandmarkBytes;
}

}  // namespace

// htslib drops any extension, and so takes x.bam.bai for the index of x.bam.old too.
std::vector<std::string> indexes_beside(const std::string& path, Format format) {
    if (path == "-" || system::descriptor_named(path) || !modified(path)) return {};
    const bool cram = format == Format::cram;
    std::vector<std::string> stems = {path};
    if (path.ends_with(cram ? ".cram" : ".bam")) stems.push_back(path.substr(0, path.rfind('.')));
    std::vector<std::string> found;
    for (const std::string& stem : stems) {
        for (const std::string_view suffix : {".csi", ".bai", ".crai"}) {
            std::string name = stem + std::string(suffix);
            if (cram == (suffix == ".crai") && modified(name)) found.push_back(std::move(name));
        }
    }
    return found;
}

// The closing time is forgiven in a file that is too large to have been written again within it. A smaller one is soon
// scanned.
std::vector<std::string> current_indexes(const InputFile& file) {
    constexpr std::uint64_t kLarge = std::uint64_t{256} << 20;
    const Time grace = file.size().value_or(0) >= kLarge ? kClosingTime : Time::zero();
    const Time earliest = modified(file.path()).value_or(Time::max()) - grace;
    std::vector<std::string> indexes = indexes_beside(file.path(), file.detected().format);
    std::erase_if(indexes, [&](const std::string& index) { return modified(index) < earliest; });
    return indexes;
}

HtsIndex load_fitting_index(const InputFile& file, const HtsFile& hts, int references, const std::string& path) {
    HtsIndex index(sam_index_load3(hts.get(), "-", local_path(path).c_str(), HTS_IDX_SILENT_FAIL));
    bool fits = false;
    try {
        const bool cram = file.detected().format == Format::cram;
        fits = index && (cram ? fits_cram(file, path) : fits_bam(file, hts.get(), index.get(), references));
    } catch (const Error&) {
        fits = false;
    }
    take_htslib_log();
    return fits ? std::move(index) : nullptr;
}

bool predates(const std::string& index, const std::string& path) {
    return modified(index) < modified(path).value_or(Time::max()) - kClosingTime;
}

bool offsets_fit_bam(const std::string& index, const std::string& path) {
    InputFile file(path);
    const HtsFile hts(file, 0);
    const HtsHeader header(sam_hdr_read(hts.get()));
    return header && load_fitting_index(file, hts, sam_hdr_nref(header.get()), index);
}

}  // namespace ransack::alignment
