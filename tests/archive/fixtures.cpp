#include "archive/fixtures.hpp"

#include <algorithm>
#include <random>

#include "archive/header/bam_header.hpp"
#include "base/buffer.hpp"
#include "columns/record.hpp"

namespace ransack::test {
namespace {

Bytes copy_of(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

}  // namespace

Bytes bam_header(const std::string& text, const std::vector<Contig>& contigs) {
    Buffer out;
    out.append(archive::bytes_of("BAM\1"));
    out.put<std::uint32_t>(text.size());
    out.append(archive::bytes_of(text));
    out.put<std::uint32_t>(contigs.size());
    for (const Contig& contig : contigs) {
        out.put<std::uint32_t>(contig.field.size());
        out.append(archive::bytes_of(contig.field));
        out.put(contig.length);
    }
    return copy_of(out.view());
}

Bytes plain_header(int references) {
    std::string text = "@HD\tVN:1.6\tSO:coordinate\n";
    std::vector<Contig> contigs;
    for (int id = 0; id < references; ++id) {
        const std::string name = 'c' + std::to_string(id);
        text += "@SQ\tSN:" + name + "\tLN:" + std::to_string(1'000'000 + id) + '\n';
        contigs.push_back({name + '\0', 1'000'000U + id});
    }
    return bam_header(text, contigs);
}

Bytes bam_record(const Read& read, std::size_t serial) {
    const std::string name = 'r' + std::to_string(serial) + '\0';
    std::vector<std::uint32_t> cigar = {read.bases << 4};
    if (read.intron > 0) cigar = {1 << 4, read.intron << 4 | columns::kOpN, (read.bases - 1) << 4};
    Buffer out;
    for (const std::int32_t field : {0, read.reference, read.position}) out.put(field);
    out.push(name.size());
    out.push(serial % 61);
    out.put<std::uint16_t>(4680);
    out.put<std::uint16_t>(cigar.size());
    out.put<std::uint16_t>(read.unmapped ? columns::kUnmapped : 0);
    out.put(read.bases);
    for (const std::int32_t field : {-1, -1, 0}) out.put(field);
    out.append(archive::bytes_of(name));
    for (const std::uint32_t op : cigar) out.put(op);
    std::minstd_rand random(serial + 1);
    for (std::uint32_t i = 0; i < (read.bases + 1) / 2; ++i) out.push(0x11 << random() % 4);
    for (std::uint32_t i = 0; i < read.bases; ++i) out.push(random() % 40);
    store<std::uint32_t>(out.data(), out.size() - 4);
    return copy_of(out.view());
}

Bytes bam_records(const std::vector<Read>& reads) {
    std::vector<Bytes> records;
    records.reserve(reads.size());
    for (const Read& read : reads) records.push_back(bam_record(read, records.size()));
    return join(records);
}

std::vector<Read> sorted_reads(std::size_t count, int references, unsigned seed) {
    std::mt19937 random(seed);
    const std::size_t placed = count - count / 20;
    std::vector<Read> reads(count, Read{.reference = -1, .position = -1, .unmapped = true});
    for (std::size_t i = 0; i < placed; ++i) {
        Read& read = reads[i];
        read.reference = static_cast<std::int32_t>(i * references / placed);
        const bool follows = i > 0 && reads[i - 1].reference == read.reference;
        read.position = (follows ? reads[i - 1].position : 0) + static_cast<std::int32_t>(random() % 30);
        read.bases = 10 + random() % 30;
        read.intron = random() % 100 == 0 ? random() % 3000 : 0;
        read.unmapped = random() % 25 == 0;
    }
    return reads;
}

Bytes stream_of(const std::vector<Read>& reads, int references) {
    return join({plain_header(references), bam_records(reads)});
}

Bytes overlapping(const std::vector<Read>& reads, const std::vector<Region>& regions) {
    std::vector<Bytes> records;
    for (std::size_t i = 0; i < reads.size(); ++i) {
        const Read& read = reads[i];
        const auto overlaps = [&](const Region& region) {
            const bool within = read.reference < 0 || (read.position < region.end && read.end() > region.begin);
            return region.reference == Region::kEverything || (read.reference == region.reference && within);
        };
        if (std::ranges::any_of(regions, overlaps)) records.push_back(bam_record(read, i));
    }
    return join(records);
}

Bytes join(const std::vector<Bytes>& parts) {
    Bytes whole;
    for (const Bytes& part : parts) whole.insert(whole.end(), part.begin(), part.end());
    return whole;
}

Bytes compress(ByteView stream, const WriteOptions& options, const WriteExtras& extras) {
    Bytes archive;
    MemorySink sink(archive);
    ArchiveWriter writer(sink, options, extras);
    writer.write(stream);
    writer.finish();
    return archive;
}

Bytes drain(Cursor cursor) {
    Bytes out;
    while (const auto batch = cursor.next()) out.insert(out.end(), batch->output.begin(), batch->output.end());
    return out;
}

Bytes decompress(Source& source, const ReadOptions& options) {
    ArchiveReader reader(source);
    return join({copy_of(reader.header()), drain(reader.read(options))});
}

Salvaged salvage(Source& source, unsigned threads) {
    ArchiveReader reader(source, {.salvage = true});
    Salvaged out{copy_of(reader.header()), drain(reader.read({.threads = threads})), {}};
    for (const std::string& loss : reader.losses()) out.losses += loss + '\n';
    return out;
}

void both_ways(ByteView bytes, const std::function<void(Source&)>& check) {
    MemorySource file(bytes);
    check(file);
    PipeSource pipe(bytes);
    check(pipe);
}

std::vector<Bytes> split_frames(ByteView archive) {
    std::vector<Bytes> frames;
    while (!archive.empty()) {
        const std::size_t size = archive::unseal_head(archive.data()).value().frame_bytes();
        frames.push_back(copy_of(archive.first(size)));
        archive = archive.subspan(size);
    }
    return frames;
}

void forge(Bytes& frame, const std::function<void(archive::FrameHead&)>& change) {
    auto head = load<archive::FrameHead>(frame.data());
    head.body_bytes = frame.size() - archive::kHeadBytes;
    head.body_checksum = archive::checksum(archive::front_of(head, ByteView(frame).subspan(archive::kHeadBytes)));
    change(head);
    archive::seal_head(head, frame.data());
}

}  // namespace ransack::test
