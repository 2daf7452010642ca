#include "ransack/block.hpp"

#include <libdeflate.h>

#include "ans/scratch.hpp"
#include "cram/block_codecs.hpp"
#include "cram/integers.hpp"
#include "cram/sizes.hpp"

namespace ransack {
namespace {

constexpr std::size_t kCrcBytes = 4;

struct CheckedBlock {
    BlockHeader header;
    ByteView stream;
};

// The checksum comes before the limit, so that a damaged size is reported as damage.
CheckedBlock check_block(ByteView bytes, std::size_t limit) {
    const std::optional<BlockHeader> header = peek_block_header(bytes);
    if (!header || header->block_size > bytes.size()) fail_truncated("the block");
    const ByteView covered = bytes.first(header->block_size - kCrcBytes);
    if (libdeflate_crc32(0, covered.data(), covered.size()) != load<std::uint32_t>(covered.data() + covered.size())) {
        fail_corrupt("the block fails its CRC32");
    }
    cram::check_size(header->raw_size, limit);
    return {*header, covered.last(header->stored_size)};
}

// A raw size of 0 means an empty block, whatever the method.
void decode_checked(const CheckedBlock& block, MutableBytes out) {
    if (!out.empty()) cram::codec_for(block.header.method).decode(block.stream, out);
}

}  // namespace

Bytes encode_block(ByteView data, const CodecOptions& options, std::int32_t content_id, std::uint8_t content_type) {
    ans::Scratch stream;
    const Method method = data.empty() ? Method::raw : cram::append_stream(data, options, stream.buffer());
    ans::Scratch scratch;
    Buffer& header = scratch.buffer();
    header.push(static_cast<std::uint8_t>(method));
    header.push(content_type);
    cram::put_itf8(header, static_cast<std::uint32_t>(content_id));
    cram::put_itf8(header, cram::check_size(stream.view().size(), kMaxRansBytes));
    cram::put_itf8(header, data.size());

    Bytes block(header.size() + stream.view().size() + kCrcBytes);
    std::size_t size = cram::copy_into(header.view(), block);
    size += cram::copy_into(stream.view(), MutableBytes(block).subspan(size));
    store<std::uint32_t>(block.data() + size, libdeflate_crc32(0, block.data(), size));
    return block;
}

std::optional<BlockHeader> peek_block_header(ByteView bytes) {
    std::size_t size = 2;
    for (int field = 0; field < 3; ++field) {
        if (size >= bytes.size()) return std::nullopt;
        size += cram::itf8_size(bytes[size]);
    }
    if (size > bytes.size()) return std::nullopt;
    ByteReader in(bytes, "the block's header");
    BlockHeader header;
    header.method = static_cast<Method>(in.byte());
    header.content_type = in.byte();
    header.content_id = static_cast<std::int32_t>(cram::get_itf8(in));
    header.stored_size = cram::get_itf8(in);
    header.raw_size = cram::get_itf8(in);
    if (header.stored_size > kMaxRansBytes || header.raw_size > kMaxRansBytes)
        fail_corrupt("a block's size is negative");
    header.block_size = size + header.stored_size + kCrcBytes;
    return header;
}

Bytes decode_block(ByteView bytes, std::size_t limit) {
    const CheckedBlock block = check_block(bytes, limit);
    Bytes data(block.header.raw_size);
    decode_checked(block, data);
    return data;
}

std::size_t decode_block_into(ByteView bytes, MutableBytes out) {
    const CheckedBlock block = check_block(bytes, out.size());
    decode_checked(block, out.first(block.header.raw_size));
    return block.header.raw_size;
}

}  // namespace ransack
