#include "plugin/formats/bam/region.hpp"

#include <htslib/hts.h>

#include <algorithm>
#include <exception>
#include <tuple>

#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

// Each alternative name, and the name that it stands for.
std::map<std::string_view, std::string_view> alternative_names(std::string_view text) {
    std::map<std::string_view, std::string_view> alternatives;
    if (text.find("\tAN:") == std::string_view::npos) return alternatives;
    while (!text.empty()) {
        const std::string_view line = take_until(text, '\n');
        if (!line.starts_with("@SQ\t")) continue;
        for (std::string_view names = header_field(line, "AN").value_or(""); !names.empty();) {
            alternatives.emplace(take_until(names, ','), header_field(line, "SN").value_or(""));
        }
    }
    return alternatives;
}

struct Lookup {
    const Header& header;
    ReferenceNames names;
    bool alternatives = false;
    int found = 0;  // how many of the names that htslib tried exist
    std::exception_ptr error;
};

int look_up(void* context, const char* name) noexcept {
    Lookup& lookup = *static_cast<Lookup*>(context);
    try {
        const auto id = lookup.alternatives ? lookup.names.find(name) : lookup.header.find(name);
        lookup.found += id ? 1 : 0;
        return id.value_or(-1);
    } catch (...) {
        lookup.error = std::current_exception();
        return -2;
    }
}

}  // namespace

std::optional<std::int32_t> ReferenceNames::find(std::string_view name) {
    if (const auto id = header_.find(name)) return id;
    if (!alternatives_) alternatives_ = alternative_names(header_.text());
    const auto found = alternatives_->find(name);
    return found == alternatives_->end() ? std::nullopt : header_.find(found->second);
}

std::optional<std::string> ReferenceNames::other_spelling(std::string_view name) const {
    const bool prefixed = name.starts_with("chr") || name.starts_with("Chr") || name.starts_with("CHR");
    const std::string bare(name.substr(prefixed ? 3 : 0));
    const std::string twin = bare == "M" ? "MT" : bare == "MT" ? "M" : bare;
    for (const std::string& other : {bare, "chr" + bare, "Chr" + bare, twin, "chr" + twin}) {
        if (header_.find(other)) return other;
    }
    return std::nullopt;
}

std::string ReferenceNames::why_not(std::string_view name) const {
    std::string cause = "names no reference of the header";
    if (const auto other = other_spelling(name)) {
        return cause + ", which has " + in_quotes(*other) + " for " + in_quotes(name) + ": spell the names as it does";
    }
    return header_.references().empty() ? cause : cause + ", whose first is " + in_quotes(header_.references()[0].name);
}

Region parse_region(const std::string& text, const Header& header) {
    if (text == ".") return {Region::kEverything};
    if (text == "*") return {Region::kUnplaced};
    Lookup lookup{header, ReferenceNames(header), false, 0, nullptr};
    for (const bool alternatives : {false, true}) {  // which cost a pass over the header's text
        lookup.alternatives = alternatives;
        int id = -1;
        hts_pos_t begin = 0;
        hts_pos_t end = 0;
        if (hts_parse_region(text.c_str(), &id, &begin, &end, look_up, &lookup, HTS_PARSE_THOUSANDS_SEP) != nullptr) {
            return {id, std::max<hts_pos_t>(begin, 0), end};
        }
        if (lookup.error) std::rethrow_exception(lookup.error);
        if (lookup.found > 0) break;
    }
    std::string cause = "is not of the form NAME:FROM-TO, with 1 <= FROM <= TO";
    if (lookup.found == 0) {
        cause = lookup.names.why_not(std::string_view(text).substr(0, text.rfind(':')));
    } else if (lookup.found > 1) {
        cause = "is ambiguous: put the reference's name in braces, as in {NAME}:FROM-TO";
    }
    throw Error(ErrorKind::invalid_argument, "the region " + in_quotes(text) + " " + cause);
}

RegionSet::RegionSet(std::vector<Region> regions) : regions_(std::move(regions)) {
    std::erase_if(regions_, [](const Region& region) { return region.begin >= region.end; });
    std::sort(regions_.begin(), regions_.end(), [](const Region& a, const Region& b) {
        return std::tie(a.reference, a.begin) < std::tie(b.reference, b.begin);
    });
    for (std::size_t i = 1; i < regions_.size(); ++i) {
        if (regions_[i].reference == regions_[i - 1].reference) {
            regions_[i].end = std::max(regions_[i].end, regions_[i - 1].end);
        }
    }
}

bool RegionSet::overlaps(const columns::Record& record) const {
    if (regions_.empty()) return false;
    if (regions_[0].reference == Region::kEverything) return true;
    if (record.ref() < 0) return regions_[0].reference == Region::kUnplaced;
    const std::pair<std::int32_t, std::int64_t> end(record.ref(), record.end());
    const auto after = std::partition_point(regions_.begin(), regions_.end(), [&](const Region& region) {
        return std::pair(region.reference, region.begin) < end;
    });
    return after != regions_.begin() && after[-1].reference == record.ref() && after[-1].end > record.pos();
}

}  // namespace ransack::alignment
