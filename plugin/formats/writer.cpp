#include "plugin/formats/writer.hpp"

#include <algorithm>
#include <vector>

#include "plugin/files/text.hpp"
#include "plugin/formats/original/restorer.hpp"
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

// Keeps its compressor between batches, which are too small to pay for a new one each.
class DeflateTransform final : public RecordTransform {
public:
    explicit DeflateTransform(unsigned level) : deflater_(level) {}

    ByteView apply(ByteView records) override {
        out_.clear();
        deflater_.deflate(records, out_);
        return out_.view();
    }

private:
    BgzfDeflater deflater_;
    Buffer out_;
};

// Writes the header as the records are written: a transform on a worker, then `write` in order.
void write_blocks(AlignmentReader& reader, const ReadOptions& options, IndexBuilder* index,
                  const BatchConsumer& write) {
    write({reader.header().bytes(), options.make_transform()->apply(reader.header().bytes())});
    reader.read(options, [&](const Batch& batch) {
        if (index != nullptr) index->add_records(batch.records);
        write(batch);
    });
}

void write_deflated(AlignmentReader& reader, OutputFile& out, unsigned level, IndexBuilder* index) {
    ReadOptions options;
    options.make_transform = [level] { return std::make_unique<DeflateTransform>(level); };
    write_blocks(reader, options, index, [&](const Batch& batch) {
        if (index != nullptr) index->add_blocks(batch.output);
        out.write(batch.output);
    });
}

ByteView block_data(ByteView bytes, std::size_t block) {
    const ByteView rest = bytes.subspan(block * kBgzfDataBytes);
    return rest.first(std::min(rest.size(), kBgzfDataBytes));
}

// Workers make only the frames, and the system gathers them and the records from where they lie.
void write_stored(AlignmentReader& reader, OutputFile& out, IndexBuilder* index) {
    const auto make_frames = [](ByteView bytes, Buffer& frames) {
        for (std::size_t block = 0; block * kBgzfDataBytes < bytes.size(); ++block) {
            frames.put(frame_stored(block_data(bytes, block)));
        }
    };
    std::vector<iovec> parts;
    write_blocks(reader, formatted_by(make_frames), index, [&](const Batch& batch) {
        parts.clear();
        for (std::size_t block = 0; block < batch.output.size() / sizeof(StoredFrame); ++block) {
            const ByteView frame = batch.output.subspan(block * sizeof(StoredFrame), sizeof(StoredFrame));
            const ByteView data = block_data(batch.records, block);
            for (const ByteView part :
                 {frame.first(sizeof(StoredFrame::head)), data, frame.last(sizeof(StoredFrame::tail))}) {
                parts.push_back({const_cast<std::uint8_t*>(part.data()), part.size()});
            }
            if (index != nullptr) index->add_block(data.size(), frame.size() + data.size());
        }
        out.write(parts);
    });
}

}  // namespace

ReadOptions formatted_by(Formatter formatter) {
    ReadOptions options;
    options.make_transform = [formatter = std::move(formatter)] {
        return std::make_unique<FormatTransform>(formatter);
    };
    return options;
}

void write_sam(AlignmentReader& reader, OutputFile& out, bool with_header) {
    const Header& header = reader.header();
    if (with_header) out.write(as_bytes(header.sam_text()));
    reader.read(formatted_by([&](ByteView records, Buffer& text) { format_sam(header, records, text); }),
                [&](const Batch& batch) { out.write(batch.output); });
}

void write_bam(AlignmentReader& reader, OutputFile& out, unsigned level, IndexBuilder* index) {
    level == 0 ? write_stored(reader, out, index) : write_deflated(reader, out, level, index);
    out.write(kBgzfEndBlock);
}

void write_original_bam(AlignmentReader& reader, OutputFile& out, ByteView recipe, IndexBuilder* index) {
    Restorer restorer(recipe, reader.threads(), [&](ByteView blocks) {
        if (index != nullptr) index->add_blocks(blocks);
        out.write(blocks);
    });
    restorer.write(reader.header().bytes());
    reader.read({}, [&](const Batch& batch) {
        if (index != nullptr) index->add_records(batch.records);
        restorer.write(batch.records);
    });
    restorer.finish();
    if (const auto& modified = restorer.file().modified) out.set_modified(*modified);
}

}  // namespace ransack::alignment
