#include "plugin/hfile/needs.hpp"

#include <dlfcn.h>
#include <htslib/bgzf.h>
#include <htslib/sam.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <string_view>

#include "plugin/fields/listener.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/view/bam_file.hpp"

namespace ransack::hfile {
namespace {

constexpr std::uint32_t kPlacement = kFieldFlag | kFieldRname | kFieldPos | kFieldCigar;

// Hosts use more than they declare, because CRAM hands them more than they ask for, or by oversight.
constexpr std::array<std::pair<int, std::uint32_t>, 13> kMeanings = {{
    {SAM_QNAME, kFieldQname},
    {SAM_FLAG, kFieldFlag},
    {SAM_RNAME, kFieldRname},
    {SAM_POS, kFieldPos | kFieldRname},
    {SAM_MAPQ, kFieldMapq},
    {SAM_CIGAR, kFieldCigar},
    {SAM_RNEXT, kFieldRnext | kFieldRname},  // flagstat compares the two
    {SAM_PNEXT, kFieldPnext | kFieldRnext | kFieldTlen | kPlacement},
    {SAM_TLEN, kFieldTlen},
    {SAM_SEQ, kFieldSeq | kFieldQual | kFieldCigar},  // coverage averages QUAL, and view -m measures CIGAR
    {SAM_QUAL, kFieldQual},
    {SAM_AUX, kFieldTags},
    {SAM_RGAUX, view::kFieldReadGroup},
}};

std::uint32_t fields_for(int sam_fields) {
    // A host that wants names and bases passes the reads on, as fastq does, and with -t it copies tags undeclared.
    constexpr int kReads = SAM_QNAME | SAM_SEQ;
    if (sam_fields == 0 || (sam_fields & kReads) == kReads) return kFieldAll;
    std::uint32_t fields = kFieldFlag;
    for (const auto& [bit, meaning] : kMeanings) fields |= (sam_fields & bit) != 0 ? meaning : 0;
    return fields;
}

// `samtools view -c` declares nothing for -n (--exclude-no-read-group) or for -z (--sanitize), though both change the
// count. To mistake another option for these only costs time.
bool samtools_declares_too_little() {
    if (!std::string_view(program_invocation_short_name).starts_with("samtools")) return false;
    FileSource file("/proc/self/cmdline");
    Buffer line;
    alignment::append_from(file, std::size_t{1} << 24, line);
    for (std::string_view words = alignment::as_text(line.view()); !words.empty();) {
        const std::string_view word = alignment::take_until(words, '\0');
        if (word.starts_with("--") ? word.starts_with("--exclude-n") || word.starts_with("--san")
                                   : word.starts_with('-') && word.find_first_of("nz") != std::string_view::npos) {
            return true;
        }
    }
    return false;
}

bool host_is_trusted() noexcept {
    try {
        const char* const setting = std::getenv("RANSACK_ALL_FIELDS");
        static const bool careless = samtools_declares_too_little();
        return !careless && (setting == nullptr || *setting == '\0');
    } catch (const std::exception&) {
        return false;
    }
}

std::atomic<Needs* (*)(hFILE*)> find_needs;

Needs* needs_of(htsFile* file) {
    const bool reads_bam = file != nullptr && file->is_write == 0 && file->format.format == bam && file->is_bgzf != 0;
    return reads_bam ? find_needs.load()(file->fp.bgzf->fp) : nullptr;
}

void on_required(htsFile* file, int sam_fields) {
    Needs* const needs = needs_of(file);
    if (needs == nullptr) return;
#if HTS_VERSION >= 101200
    if (file->filter != nullptr) needs->implied = kFieldAll;
#endif
    needs->declared = host_is_trusted() ? fields_for(sam_fields) : kFieldAll;
}

void on_filtered(htsFile* file) {
    if (Needs* const needs = needs_of(file)) needs->implied = kFieldAll;
}

// Only our own index keeps to the starts of segments, which do not move when fields are left out.
void on_indexed(htsFile* file, const char* name, const char* index_name) {
    Needs* const needs = needs_of(file);
    if (needs == nullptr) return;
    const char* const joined = name != nullptr ? std::strstr(name, HTS_IDX_DELIM) : nullptr;
    if (index_name == nullptr) index_name = joined != nullptr ? joined + std::strlen(HTS_IDX_DELIM) : name;
    constexpr std::string_view kScheme = "ransack:";
    const bool ours = index_name != nullptr && strncasecmp(index_name, kScheme.data(), kScheme.size()) == 0;
    needs->implied |= ours ? kPlacement : std::uint32_t{kFieldAll};
}

}  // namespace

std::uint32_t Needs::fields() const {
    const std::uint32_t both = declared | implied;
    return (both & kFieldAll) == kFieldAll ? kFieldAll : both;
}

void listen_for_needs(Needs* (*needs_of)(hFILE* file)) {
    static constexpr ransack_fields_listener kListener = {on_required, on_filtered, on_indexed};
    find_needs = needs_of;
    if (void* const listen = dlsym(RTLD_DEFAULT, "ransack_fields_listen")) {
        reinterpret_cast<decltype(&ransack_fields_listen)>(listen)(&kListener);
    }
}

}  // namespace ransack::hfile
