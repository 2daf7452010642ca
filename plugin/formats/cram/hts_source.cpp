#include "plugin/formats/cram/hts_source.hpp"

#include <htslib/cram.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "base/fail.hpp"
#include "plugin/formats/bam/header.hpp"
#include "plugin/formats/bam/tags.hpp"
#include "plugin/formats/cram/checker.hpp"
#include "plugin/formats/cram/reference.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kPieceBytes = std::size_t{256} << 10;
constexpr const char* kNoEnd = "the file lacks its end-of-file marker, so it was cut short";

std::string_view text_of(sam_hdr_t* header) {
    const char* text = sam_hdr_str(header);
    return text == nullptr ? std::string_view() : std::string_view(text, sam_hdr_length(header));
}

// Whether htslib would hand this UR value to a back end for some scheme.
bool is_remote(std::string_view location) {
    if (location.starts_with("file:")) location.remove_prefix(5);
    return location.find(':') < location.find('/');
}

std::int32_t narrow(hts_pos_t position) {
    if (position < INT32_MIN || position > INT32_MAX) fail_too_large("a position or a length is above BAM's 2^31 - 1");
    return static_cast<std::int32_t>(position);
}

}  // namespace

HtsSource::HtsSource(InputFile& file, Access access, const std::string& reference, unsigned threads)
    : input_(file),
      reference_(reference),
      checked_(access == Access::whole_cram ? open_checked_cram(file) : nullptr),
      file_(checked_ ? *checked_ : file, threads),
      record_(bam_init1()) {
    if (!record_) throw std::bad_alloc();
    header_.reset(sam_hdr_read(file_.get()));
    if (!header_) file_.fail("the header is damaged or cut short");
    if (hts_check_EOF(file_.get()) == 0) fail_truncated(kNoEnd);
    if (file_.get()->is_cram == 0) return;
    forget_remote_references();
    // Reads that were stored without names are named after the file, as samtools names them.
    const std::string prefix = file.path().substr(file.path().rfind('/') + 1);
    if (hts_set_opt(file_.get(), CRAM_OPT_PREFIX, prefix.c_str()) != 0) throw std::bad_alloc();
    if (!reference.empty()) {
        const Fasta checked(reference);
        file_.use_reference(reference);
    }
}

// A file must not be able to send us to the network. The decoder has its own copy of the header, so ours keeps its URs.
void HtsSource::forget_remote_references() {
    sam_hdr_t* decoders = cram_fd_get_header(file_.get()->fp.cram);
    for (std::string_view text = text_of(header_.get()); !text.empty();) {
        const std::string_view line = take_until(text, '\n');
        if (!line.starts_with("@SQ\t") || !is_remote(header_field(line, "UR").value_or(""))) continue;
        const std::string name(header_field(line, "SN").value_or(""));
        int removed = 1;
        while (removed == 1) removed = sam_hdr_remove_tag_id(decoders, "SQ", "SN", name.c_str(), "UR");
        if (removed < 0) file_.fail("the header is malformed");
    }
}

bool HtsSource::load_index(const std::string& path) {
    index_ = load_fitting_index(input_, file_, sam_hdr_nref(header_.get()), path);
    return index_ != nullptr;
}

void HtsSource::select(const std::vector<Region>& regions) { regions_.assign(regions.rbegin(), regions.rend()); }

// The iterator takes the list, and frees it as C would.
void HtsSource::select_merged(const std::vector<Region>& regions) {
    auto* list = static_cast<hts_reglist_t*>(std::calloc(regions.size(), sizeof(hts_reglist_t)));
    if (list == nullptr) throw std::bad_alloc();
    int count = 0;
    for (auto first = regions.begin(); first != regions.end();) {
        const auto end = std::ranges::upper_bound(first, regions.end(), first->reference, {}, &Region::reference);
        hts_reglist_t& entry = list[count++];
        entry.intervals = static_cast<hts_pair_pos_t*>(std::calloc(end - first, sizeof(hts_pair_pos_t)));
        if (entry.intervals == nullptr) {
            hts_reglist_free(list, count);
            throw std::bad_alloc();
        }
        entry.tid = first->reference;
        entry.min_beg = first->begin;
        entry.max_end = end[-1].end;
        for (; first != end; ++first) entry.intervals[entry.count++] = {first->begin, first->end};
    }
    // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it does not know that htslib takes the list
    iterator_.reset(sam_itr_regions(index_.get(), header_.get(), list, count));
    if (!iterator_) file_.fail("the index beside the file does not fit it");
}

bool HtsSource::next_piece(ByteView& piece) {
    piece_.clear();
    if (!std::exchange(started_, true)) {
        append_header();
    } else {
        while (piece_.size() < kPieceBytes && !ended_) {
            ended_ = !read_record();
            if (!ended_) append_record();
        }
    }
    piece = piece_.view();
    return !piece.empty();
}

void HtsSource::append_header() {
    const int references = sam_hdr_nref(header_.get());
    begin_bam_header(text_of(header_.get()), references, piece_);
    for (int id = 0; id < references; ++id) {
        const auto length = static_cast<std::uint32_t>(narrow(sam_hdr_tid2len(header_.get(), id)));
        append_reference({sam_hdr_tid2name(header_.get(), id), length}, piece_);
    }
}

bool HtsSource::read_record() {
    while (true) {
        if (!iterator_ && !regions_.empty()) {
            const Region region = regions_.back();
            regions_.pop_back();
            const int id = region.reference == Region::kUnplaced     ? HTS_IDX_NOCOOR
                           : region.reference == Region::kEverything ? HTS_IDX_START
                                                                     : region.reference;
            iterator_.reset(sam_itr_queryi(index_.get(), id, region.begin, region.end));
            if (!iterator_) file_.fail("the index beside the file does not fit it");
        }
        const int status = iterator_ ? sam_itr_next(file_.get(), iterator_.get(), record_.get())
                                     : sam_read1(file_.get(), header_.get(), record_.get());
        if (status >= 0) return true;
        file_.rethrow_own_error();
        const HtsLog log = take_htslib_log();
        if (status < -1 || !log.errors.empty()) fail_record(log);
        if (!iterator_) check_end();
        iterator_.reset();
        if (regions_.empty()) return false;
    }
}

// The checker speaks for CRAM 3; for older versions there is only htslib's word.
void HtsSource::check_end() const {
    const bool exhausted = file_.exhausted();
    file_.rethrow_own_error();
    if (!exhausted) fail_record({});
    if (file_.get()->is_cram != 0 && cram_eof(file_.get()->fp.cram) == 2) fail_truncated(kNoEnd);
}

void HtsSource::append_record() {
    const bam1_core_t& core = record_->core;
    const std::size_t name_bytes = core.l_qname - core.l_extranul;
    if (name_bytes > 255) fail_too_large("the name of record " + std::to_string(records_ + 1) + " is too long for BAM");
    const std::size_t start = piece_.size();
    piece_.put<std::uint32_t>(0);
    piece_.put(core.tid);
    piece_.put(narrow(core.pos));
    piece_.push(static_cast<std::uint8_t>(name_bytes));
    piece_.push(core.qual);
    piece_.put<std::uint32_t>(0);
    piece_.put(core.flag);
    piece_.put(core.l_qseq);
    piece_.put(core.mtid);
    piece_.put(narrow(core.mpos));
    piece_.put(narrow(core.isize));
    const ByteView data(record_->data, record_->l_data);
    piece_.append(data.first(name_bytes));
    piece_.append(data.subspan(core.l_qname));
    finish_record(start, core.n_cigar, piece_);
    ++records_;
}

// htslib tells which sequence it lacks in its log alone: by number or by name, as an error or a warning, and in other
// words from release to release.
std::optional<std::string> HtsSource::missing_sequence(const HtsLog& log) const {
    const std::string all = log.errors + "; " + log.warnings;
    const auto after = [&](std::string_view words) {
        const std::size_t at = all.rfind(words);
        return at == std::string::npos ? std::string_view() : std::string_view(all).substr(at + words.size());
    };
    if (std::string_view quoted = after("populate reference \""); !quoted.empty()) {
        return std::string(take_until(quoted, '"'));
    }
    const std::string_view number = after("populate reference for id ");
    int id = -1;
    std::from_chars(number.data(), number.data() + number.size(), id);
    const char* name = id < 0 ? nullptr : sam_hdr_tid2name(header_.get(), id);
    return name != nullptr ? std::optional<std::string>(name) : std::nullopt;
}

// The log only sharpens the message. A CRAM whose checksums have held is never called damaged, whatever it says.
void HtsSource::fail_record(const HtsLog& log) const {
    if (const auto name = missing_sequence(log)) {
        throw Error(ErrorKind::invalid_argument, "this CRAM needs the reference sequence " + in_quotes(*name) +
                                                     ", which " +
                                                     (reference_.empty() ? "was not found" : reference_ + " lacks") +
                                                     ": name the FASTA file that it was made with, using -T REF.fa");
    }
    const char* cause = "the file is damaged or cut short";
    if (log.errors.find("reference mismatch") != std::string::npos) {
        cause = "the reference is not the one that this CRAM was made with; name that one with -T";
    } else if (checked_ && file_.get()->format.version.major == 3) {
        cause = "its checksums hold, so it may need another reference (-T REF.fa), or a newer htslib";
    }
    throw Error(ErrorKind::corrupt, "cannot decode record " + std::to_string(records_ + 1) + ": " + cause +
                                        (log.errors.empty() ? "" : " (htslib: " + log.errors + ")"));
}

}  // namespace ransack::alignment
