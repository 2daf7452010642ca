#include "plugin/formats/writer.hpp"

#include <algorithm>
#include <vector>

#include "plugin/files/text.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/sam/formatter.hpp"

namespace ransack::alignment {
namespace {

class FormatTransform final : public RecordTransform {
public:
    explicit FormatTransform(Formatter formatter) : formatter_(std::move(formatter)) {}

    ByteView apply(ByteView records) override {
        out_.clear();
        formatter_(records, out_);
        return out_.view();
    }

private:
    Formatter formatter_;
    Buffer out_;
};

// Writes the header as the records are written: `formatter` on a worker, then `write` in order.
void write_blocks(AlignmentReader& reader, OutputFile& out, const Formatter& formatter, const BatchConsumer& write) {
    FormatTransform transform(formatter);
    write({reader.header().bytes(), transform.apply(reader.header().bytes())});
    reader.read(formatted_by(formatter), write);
    out.write(kBgzfEndBlock);
}

ByteView block_data(ByteView bytes, std::size_t block) {
    const ByteView rest = bytes.subspan(block * kBgzfDataBytes);
    return rest.first(std::min(rest.size(), kBgzfDataBytes));
}

}  // namespace

ReadOptions formatted_by(Formatter formatter) {
    ReadOptions options;
    options.make_transform = [formatter = std::move(formatter)] {
        return std::make_unique<FormatTransform>(formatter);
    };
    return options;
}

void write_sam(AlignmentReader& reader, OutputFile& out) {
    const Header& header = reader.header();
    out.write(as_bytes(header.sam_text()));
    reader.read(formatted_by([&](ByteView records, Buffer& text) { format_sam(header, records, text); }),
                [&](const Batch& batch) { out.write(batch.output); });
}

void write_bam(AlignmentReader& reader, OutputFile& out) {
    write_blocks(
        reader, out, [](ByteView bytes, Buffer& blocks) { BgzfDeflater().deflate(bytes, blocks); },
        [&](const Batch& batch) { out.write(batch.output); });
}

// Workers make only the frames, and the system gathers them and the records from where they lie.
void write_uncompressed_bam(AlignmentReader& reader, OutputFile& out) {
    const auto make_frames = [](ByteView bytes, Buffer& frames) {
        for (std::size_t block = 0; block * kBgzfDataBytes < bytes.size(); ++block) {
            frames.put(frame_stored(block_data(bytes, block)));
        }
    };
    std::vector<iovec> parts;
    write_blocks(reader, out, make_frames, [&](const Batch& batch) {
        parts.clear();
        for (std::size_t block = 0; block < batch.output.size() / sizeof(StoredFrame); ++block) {
            const ByteView frame = batch.output.subspan(block * sizeof(StoredFrame), sizeof(StoredFrame));
            for (const ByteView part : {frame.first(sizeof(StoredFrame::head)), block_data(batch.records, block),
                                        frame.last(sizeof(StoredFrame::tail))}) {
                parts.push_back({const_cast<std::uint8_t*>(part.data()), part.size()});
            }
        }
        out.write(parts);
    });
}

}  // namespace ransack::alignment
