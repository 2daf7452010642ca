#include "plugin/formats/sam/formatter.hpp"

#include <htslib/kstring.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <new>

#include "plugin/formats/bam/tags.hpp"

namespace ransack::alignment {
namespace {

using columns::Record;

constexpr std::size_t kNumberBytes = 24;  // room for any number

// The two letters of each byte of packed bases.
constexpr auto kBasePairs = [] {
    std::array<std::array<char, 2>, 256> pairs{};
    for (std::size_t i = 0; i < 256; ++i) pairs[i] = {"=ACMGRSVTWYHKDBN"[i >> 4], "=ACMGRSVTWYHKDBN"[i & 15]};
    return pairs;
}();

class RecordPrinter {
public:
    RecordPrinter(const Header& header, const std::uint8_t* record, Buffer& out)
        : header_(header), record_(record), out_(out) {}

    void column(SamColumn column) {
        switch (column) {
            case kQname:
                return text(name());
            case kFlag:
                return number(record_.flag());
            case kRname:
                return reference(record_.ref());
            case kPos:
                return number(std::int64_t{record_.pos()} + 1);
            case kMapq:
                return number(record_.mapq());
            case kCigar:
                return cigar();
            case kRnext:
                return record_.mate_ref() >= 0 && record_.mate_ref() == record_.ref() ? out_.push('=')
                                                                                      : reference(record_.mate_ref());
            case kPnext:
                return number(std::int64_t{record_.mate_pos()} + 1);
            case kTlen:
                return number(record_.template_length());
            case kSeq:
                return bases();
            case kQual:
                return qualities();
            case kTags:
                if (!tags(false)) out_.push('*');
        }
    }

    // Returns whether there were any.
    bool tags(bool tab_first) {
        const std::size_t start = out_.size();
        const std::uint8_t* hidden = real_cigar(record_).tag;
        for (ByteView rest = record_.tags(); !rest.empty();) {
            const Tag tag = next_tag(rest);
            if (tag.bytes.data() == hidden) continue;
            if (tab_first || out_.size() > start) out_.push('\t');
            const bool integer = std::string_view("cCsSiI").find(tag.type()) != std::string_view::npos;
            const std::array<char, 5> prefix = {tag.name()[0], tag.name()[1], ':', integer ? 'i' : tag.type(), ':'};
            if (prefix[0] <= ' ' || prefix[1] <= ' ') fail("has a tag with an unprintable name");
            out_.put(prefix);
            value(tag);
        }
        return out_.size() > start;
    }

    void tag_value(std::string_view wanted) {
        for (ByteView rest = record_.tags(); !rest.empty();) {
            const Tag tag = next_tag(rest);
            if (tag.name() == wanted && tag.bytes.data() != real_cigar(record_).tag) return value(tag);
        }
        out_.push('*');
    }

private:
    [[nodiscard]] std::string_view name() const {
        const std::string_view padded = as_text(record_.name());
        return padded.substr(0, padded.find('\0'));
    }

    [[noreturn, gnu::cold]] void fail(const std::string& cause) const {
        throw Error(ErrorKind::unsupported,
                    "the record " + in_quotes(name()) + " " + cause + ", which only BAM output can keep");
    }

    Tag next_tag(ByteView& rest) const {
        const auto tag = take_tag(rest);
        if (!tag) fail("has a malformed tag");
        return *tag;
    }

    // BAM can hold a tab or a line end in a name or a tag, which in text would make other fields or records of it.
    void text(std::string_view value) {
        const std::uint8_t* from = as_bytes(value).data();
        std::uint8_t* to = out_.extend(value.size());
        std::uint8_t least = 0xff;
        for (std::size_t i = 0; i < value.size(); ++i) least = std::min(least, to[i] = from[i]);
        if (least <= '\r' && value.find_first_of("\t\n") != std::string_view::npos) {
            fail("holds a tab or a line end in " + in_quotes(value));
        }
    }

    template <class... Arguments>
    void digits(Arguments... arguments) {
        char* start = reinterpret_cast<char*>(out_.extend(kNumberBytes));
        const char* end = std::to_chars(start, start + kNumberBytes, arguments...).ptr;
        out_.resize(out_.size() - kNumberBytes + (end - start));
    }

    void number(std::int64_t value) {
        if (value < 0) out_.push('-');
        digits(static_cast<std::uint32_t>(value < 0 ? -value : value));
    }

    void reference(std::int32_t id) {
        if (id == -1) return out_.push('*');
        if (static_cast<std::uint32_t>(id) >= header_.references().size()) {
            fail("has the undeclared reference number " + std::to_string(id));
        }
        text(header_.references()[id].name);
    }

    void cigar() {
        const ByteView operations = real_cigar(record_).operations;
        if (operations.empty()) out_.push('*');
        for (std::size_t at = 0; at < operations.size(); at += 4) {
            const auto operation = load<std::uint32_t>(&operations[at]);
            digits(operation >> 4);
            out_.push("MIDNSHP=XB??????"[operation & 15]);
        }
    }

    void bases() {
        const std::size_t length = record_.length();
        if (length == 0) return out_.push('*');
        const std::uint8_t* from = record_.packed_bases();
        std::uint8_t* to = out_.extend(length);  // an odd length spills one letter into the slack
        for (std::size_t i = 0; i < (length + 1) / 2; ++i) store(to + 2 * i, kBasePairs[from[i]]);
    }

    void qualities() {
        const std::size_t length = record_.length();
        const std::uint8_t* from = record_.qualities();
        if (length == 0 || from[0] == 0xff) return out_.push('*');
        std::uint8_t* to = out_.extend(length);
        std::uint8_t least = 0xff;
        for (std::size_t i = 0; i < length; ++i)
            least = std::min(least, to[i] = static_cast<std::uint8_t>(from[i] + '!'));
        if (least < '!' && as_text({to, length}).find_first_of("\t\n") != std::string_view::npos) {
            fail("has a quality far above 93");
        }
    }

    void value(const Tag& tag) {
        const ByteView bytes = tag.value();
        switch (tag.type()) {
            case 'A':
                return text(as_text(bytes));
            case 'Z':
            case 'H':
                return text(as_text(bytes.first(bytes.size() - 1)));
            case 'f':
                return digits(double{load<float>(bytes.data())}, std::chars_format::general, 6);
            case 'd':
                return digits(load<double>(bytes.data()), std::chars_format::general, 6);
            case 'B':
                return array(static_cast<char>(bytes[0]), bytes.subspan(5));
            default:
                return number(integer(tag.type(), bytes.data()));
        }
    }

    static std::int64_t integer(char type, const std::uint8_t* bytes) {
        switch (type) {
            case 'C':
                return bytes[0];
            case 'c':
                return load<std::int8_t>(bytes);
            case 'S':
                return load<std::uint16_t>(bytes);
            case 's':
                return load<std::int16_t>(bytes);
            case 'I':
                return load<std::uint32_t>(bytes);
            default:
                return load<std::int32_t>(bytes);
        }
    }

    void array(char type, ByteView elements) {
        out_.push(type);
        const std::size_t width = tag_value_bytes(type);
        for (std::size_t at = 0; at < elements.size(); at += width) {
            out_.push(',');
            type == 'f' ? array_float(load<float>(&elements[at])) : number(integer(type, &elements[at]));
        }
    }

    // htslib rounds these in its own way, which is not printf's. Those that it leaves to printf we spell ourselves, as
    // printf obeys the locale and the rounding mode.
    void array_float(float element) {
        const double size = std::abs(element);
        if (!(size >= 0.0001 && size <= 999999)) return digits(double{element}, std::chars_format::general, 6);
        kstring_t spelt = KS_INITIALIZE;
        const bool done = kputd(element, &spelt) >= 0;
        const std::unique_ptr<char, void (*)(void*)> owner(spelt.s, std::free);
        if (!done) throw std::bad_alloc();
        out_.append(as_bytes({spelt.s, spelt.l}));
    }

    const Header& header_;
    Record record_;
    Buffer& out_;
};

}  // namespace

Selection selection_for(const std::vector<TableColumn>& columns) {
    static_assert(kFieldQname == 1U << kQname && kFieldQual == 1U << kQual && kFieldTags == 1U << kTags);
    Selection selection{0, {}};
    for (const TableColumn& column : columns) {
        if (column.tag.empty()) {
            selection.fields |= 1U << column.column;
        } else {
            selection.tags.push_back(column.tag);
        }
        if (column.column == kRnext) selection.fields |= kFieldRname;  // for "="
        if (column.column == kCigar || column.tag == "CG" || (column.column == kTags && column.tag.empty())) {
            selection.fields |= kFieldCigar | kFieldRname | kFieldPos;  // all that real_cigar() looks at
            selection.tags.emplace_back("CG");
        }
    }
    return selection;
}

void format_sam(const Header& header, ByteView records, Buffer& out) {
    out.reserve(out.size() + 2 * records.size());  // nearly always enough; growing by steps would forgo huge pages
    for (std::size_t at = 0; at < records.size(); at += Record(&records[at]).size()) {
        RecordPrinter printer(header, &records[at], out);
        printer.column(kQname);
        for (const SamColumn column : {kFlag, kRname, kPos, kMapq, kCigar, kRnext, kPnext, kTlen, kSeq, kQual}) {
            out.push('\t');
            printer.column(column);
        }
        printer.tags(true);
        out.push('\n');
    }
}

void format_column(const Header& header, SamColumn column, ByteView records, Buffer& out) {
    for (std::size_t at = 0; at < records.size(); at += Record(&records[at]).size()) {
        RecordPrinter printer(header, &records[at], out);
        if (column == kTags) {
            printer.tags(false);
        } else {
            printer.column(column);
        }
        out.push('\n');
    }
}

void format_table(const Header& header, const std::vector<TableColumn>& columns, ByteView records, Buffer& out) {
    for (std::size_t at = 0; at < records.size(); at += Record(&records[at]).size()) {
        RecordPrinter printer(header, &records[at], out);
        for (const TableColumn& column : columns) {
            column.tag.empty() ? printer.column(column.column) : printer.tag_value(column.tag);
            out.push(&column == &columns.back() ? '\n' : '\t');
        }
    }
}

}  // namespace ransack::alignment
