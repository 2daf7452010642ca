// Any records that BAM can frame must come back exactly, from the same archive on every kernel. The first three bytes
// choose the slice size, the fields of a partial read and, in their top four bits, the page size.
#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "archive/fixtures.hpp"
#include "columns/record.hpp"
#include "ransack/kernel.hpp"

namespace {

using namespace ransack;
using namespace ransack::test;
using columns::Record;

constexpr int kReferences = 30;

void require(bool holds) {
    if (!holds) std::abort();
}

// Shrinks the lengths that do not fit, so that every input is worth a run.
Bytes mend(ByteView input) {
    Bytes bytes(input.begin(), input.end());
    std::size_t at = 0;
    while (bytes.size() - at > Record::kFixedBytes) {
        std::uint8_t* fields = &bytes[at];
        const Record record(fields);
        store<std::uint32_t>(fields, std::clamp(record.size(), Record::kFixedBytes + 1, bytes.size() - at) - 4);
        if (record.ref() != -1) store(fields + 4, static_cast<std::uint32_t>(record.ref()) % kReferences);
        std::size_t room = record.size() - Record::kFixedBytes;
        room -= fields[12] = std::clamp<std::size_t>(record.name_bytes(), 1, room);
        store<std::uint16_t>(fields + 16, std::min(record.cigar_count(), room / 4));
        room -= 4 * record.cigar_count();
        store<std::uint32_t>(fields + 20, std::min(record.length(), room * 2 / 3));
        at += record.size();
    }
    bytes.resize(at);
    return bytes;
}

bool agree(const Record& a, const Record& b, std::uint32_t fields) {
    const auto same = [&](Field field, bool equal) { return (fields & field) == 0 || equal; };
    return same(kFieldFlag, a.flag() == b.flag()) && same(kFieldRname, a.ref() == b.ref()) &&
           same(kFieldPos, a.pos() == b.pos()) && same(kFieldMapq, a.mapq() == b.mapq()) &&
           same(kFieldRnext, a.mate_ref() == b.mate_ref()) && same(kFieldPnext, a.mate_pos() == b.mate_pos()) &&
           same(kFieldTlen, a.template_length() == b.template_length()) &&
           same(kFieldQname, std::equal(a.name().begin(), a.name().end(), b.name().begin(), b.name().end())) &&
           same(kFieldCigar, std::equal(a.cigar(), a.packed_bases(), b.cigar(), b.packed_bases())) &&
           same(kFieldSeq, std::equal(a.packed_bases(), a.qualities(), b.packed_bases(), b.qualities())) &&
           same(kFieldQual, std::equal(a.qualities(), a.tags().data(), b.qualities(), b.tags().data()));
}

void check_query(ArchiveReader& reader, const Bytes& records, std::uint32_t fields) {
    const Record first(records.data());
    const Region region{first.ref(), first.pos(), first.pos() + std::int64_t{100}};
    const Bytes found = drain(reader.read({.selection = {fields, {}}, .regions = {region}}));
    std::size_t next = 0;
    for (std::size_t at = 0; at < records.size(); at += Record(&records[at]).size()) {
        const Record record(&records[at]);
        if (record.ref() != region.reference) continue;
        if (record.ref() >= 0 && (record.pos() >= region.end || record.end() <= region.begin)) continue;
        require(next < found.size() && agree(record, Record(&found[next]), fields));
        next += Record(&found[next]).size();
    }
    require(next == found.size());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size < 3) return 0;
    const WriteOptions options{.slice_bytes = std::max(size / 4, std::size_t{256} * data[0])};
    const WriteExtras extras{.page_bytes = data[2] < 16 ? 0 : std::max(size / 64, std::size_t{1} << (data[2] >> 4))};
    const Bytes records = mend({data + 3, size - 3});
    const Bytes stream = join({bam_header("", std::vector<Contig>(kReferences, {{'c', 0}, 1})), records});

    Bytes archive;
    for (const std::string_view kernel : available_kernels()) {
        use_kernel(kernel);
        const Bytes written = compress(stream, options, extras);
        require(archive.empty() || written == archive);
        archive = written;
        MemorySource source(archive);
        require(decompress(source) == stream);
    }
    MemorySource source(archive);
    ArchiveReader reader(source);
    reader.verify();
    if (!records.empty()) check_query(reader, records, load<std::uint16_t>(data + 1) & kFieldAll);
    return 0;
}
