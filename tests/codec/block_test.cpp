// Blocks, the registry and block files.
#include <gtest/gtest.h>
#include <zlib.h>

#include "cram/integers.hpp"
#include "ransack/block_file.hpp"
#include "support/errors.hpp"
#include "support/samples.hpp"

namespace ransack::test {
namespace {

Bytes with_crc(Bytes block) {
    const auto crc = static_cast<std::uint32_t>(crc32(0, block.data(), block.size()));
    for (int shift = 0; shift < 32; shift += 8) block.push_back(crc >> shift);
    return block;
}

std::vector<Bytes> write_blocks(const Bytes& data, std::size_t block_bytes, const CodecOptions& options = {}) {
    std::vector<Bytes> blocks;
    BlockWriter writer([&](ByteView block) { blocks.emplace_back(block.begin(), block.end()); }, options, block_bytes);
    for (std::size_t at = 0; at < data.size(); at += 77)
        writer.write(ByteView(data).subspan(at, std::min<std::size_t>(77, data.size() - at)));
    writer.finish();
    return blocks;
}

// The source gives few bytes at a time, as a pipe may.
Bytes read_blocks(ByteView file, std::size_t limit = 1 << 20) {
    BlockReader reader(
        [&](MutableBytes out) {
            const std::size_t size = std::min({out.size(), file.size(), std::size_t{11}});
            std::copy_n(file.begin(), size, out.begin());
            file = file.subspan(size);
            return size;
        },
        limit);
    Bytes data;
    while (const auto block = reader.next()) data.insert(data.end(), block->begin(), block->end());
    return data;
}

TEST(Block, HasCramsLayout) {
    EXPECT_EQ(encode_block(bytes_of("AB"), {Method::raw}, 300, 5), with_crc({0, 5, 0x81, 0x2c, 2, 2, 'A', 'B'}));
    const Bytes block = encode_block(bytes_of("AB"), {Method::raw}, -1);
    EXPECT_EQ(block, with_crc({0, 4, 0xff, 0xff, 0xff, 0xff, 0x0f, 2, 2, 'A', 'B'}));
    const BlockHeader header = peek_block_header({block.data(), 9}).value_or(BlockHeader{});
    EXPECT_EQ(header.content_id, -1);
    EXPECT_EQ(header.block_size, block.size());
    for (std::size_t size = 0; size < 9; ++size) EXPECT_FALSE(peek_block_header({block.data(), size}));
}

TEST(Block, IntegersRoundTripAtEveryWidth) {
    for (unsigned bits = 0; bits <= 32; ++bits) {
        for (const auto value :
             {static_cast<std::uint32_t>((1ULL << bits) - 1), static_cast<std::uint32_t>(1ULL << bits)}) {
            Buffer out;
            cram::put_itf8(out, value);
            cram::put_uint7(out, value);
            ByteReader in(out.view(), "numbers");
            EXPECT_EQ(cram::get_itf8(in), value);
            EXPECT_EQ(cram::get_uint7(in), value);
            EXPECT_TRUE(in.done());
        }
    }
}

TEST(Block, EveryRegisteredMethodRoundTripsWithinItsLimit) {
    for (const MethodInfo& info : block_methods()) {
        SCOPED_TRACE(std::string(info.name));
        EXPECT_EQ(find_method(info.name).value_or(MethodInfo{}).method, info.method);
        EXPECT_EQ(find_method(info.method).value_or(MethodInfo{}).name, info.name);
        EXPECT_EQ(info.standard, info.method != Method::tans && info.method != Method::adaptive);
        for (const std::size_t size : {0, 1, 5000}) {
            const Bytes data = sample(Shape::markov, size, 20, 1);
            const Bytes block = encode_block(data, {info.method});
            const Bytes stream = encode_stream(data, {info.method}).bytes;
            EXPECT_EQ(decode_block(block, size), data);
            EXPECT_EQ(decode_stream(info.method, stream, size), data);
            if (size == 0) continue;
            EXPECT_EQ(block[0], static_cast<int>(info.method));
            EXPECT_EQ(error_of([&] { decode_block(block, size - 1); }), ErrorKind::too_large);
            EXPECT_EQ(error_of([&] { decode_stream(info.method, stream, size - 1); }), ErrorKind::too_large);
            if (info.method == Method::raw) continue;
            // An adaptive stream's end is where its bytes stop, so a cut shows only as a wrong final state.
            EXPECT_EQ(error_of([&] {
                          decode_stream(info.method, {stream.data(), stream.size() - 1}, size);
                      }),
                      info.method == Method::adaptive && size > 1 ? ErrorKind::corrupt : ErrorKind::truncated);
        }
    }
    EXPECT_FALSE(find_method("lzma"));
}

TEST(Block, AutomaticMethodFollowsTheData) {
    const Bytes noise = sample(Shape::uniform, 3000, 256, 1);
    Bytes repeats;
    for (int copy = 0; copy < 40; ++copy) repeats.insert(repeats.end(), noise.begin(), noise.end());
    EXPECT_EQ(encode_stream(noise).method, Method::raw);
    EXPECT_EQ(encode_stream(repeats).method, Method::gzip);
    EXPECT_EQ(encode_stream(repeats, {std::nullopt, Order::one}).method, Method::ransNx16);
    EXPECT_EQ(encode_stream(sample(Shape::skewed, 100'000, 40, 1)).method, Method::ransNx16);
}

TEST(Block, ARawSizeOfZeroIsEmptyWhateverTheMethod) {
    for (const std::uint8_t method : {4, 5, 7}) EXPECT_EQ(decode_block(with_crc({method, 4, 0, 0, 0}), 0), Bytes());
}

TEST(Block, RefusesUnknownMethodsAndSizesThatDisagree) {
    EXPECT_EQ(error_of([] { decode_block(with_crc({3, 4, 0, 1, 1, 'A'}), 9); }), ErrorKind::unsupported);
    for (const MethodInfo& info : block_methods()) {
        const Bytes stream = encode_stream(Bytes(9, 'A'), {info.method}).bytes;
        for (const std::uint8_t size : {8, 10}) {
            const Bytes header = {static_cast<std::uint8_t>(info.method), 4, 0,
                                  static_cast<std::uint8_t>(stream.size()), size};
            EXPECT_EQ(error_of([&] {
                          decode_block(with_crc(joined({header, stream})), 99);
                      }),
                      ErrorKind::corrupt)
                << info.name;
        }
    }
}

TEST(Block, GzipMayHaveSeveralMembers) {
    const Bytes two = joined(
        {encode_stream(bytes_of("AB"), {Method::gzip}).bytes, encode_stream(bytes_of("C"), {Method::gzip}).bytes});
    EXPECT_EQ(decode_stream(Method::gzip, two, 3), bytes_of("ABC"));
}

TEST(BlockFile, RoundTripsAroundABlocksSize) {
    for (const std::size_t size : {0, 1, 499, 500, 501, 1000, 2345}) {
        const Bytes data = sample(Shape::skewed, size, 9, 1);
        const std::vector<Bytes> blocks = write_blocks(data, 500);
        EXPECT_EQ(blocks.size(), std::max<std::size_t>((size + 499) / 500, 1));
        Bytes file;
        for (const Bytes& block : blocks) file = joined({file, block});
        EXPECT_EQ(read_blocks(file), data);
    }
}

TEST(BlockFile, AnyFlipOrCutFails) {
    const std::vector<Bytes> blocks = write_blocks(sample(Shape::skewed, 900, 9, 1), 300);
    const Bytes file = joined({blocks[0], blocks[1], blocks[2]});
    for (std::size_t at = 0; at < file.size(); ++at) {
        EXPECT_EQ(error_of([&] { read_blocks({file.data(), at}); }), ErrorKind::truncated) << at;
        for (const int bits : {0x01, 0x80, 0xff}) {
            Bytes damaged = file;
            damaged[at] ^= bits;
            EXPECT_TRUE(error_of([&] { read_blocks(damaged); })) << at;
        }
    }
}

TEST(BlockFile, DroppedRepeatedAndSwappedBlocksFail) {
    const std::vector<Bytes> b = write_blocks(Bytes(900, 'A'), 300);
    const Bytes foreign = encode_block(bytes_of("AB"));
    for (const Bytes& file :
         {joined({b[1], b[2]}), joined({b[0], b[2]}), joined({b[0], b[0], b[1], b[2]}), joined({b[1], b[0], b[2]}),
          joined({b[0], b[1], b[2], b[2]}), joined({b[0], foreign, b[1], b[2]}), joined({foreign, b[1], b[2]})}) {
        EXPECT_EQ(error_of([&] { read_blocks(file); }), ErrorKind::corrupt);
    }
    EXPECT_EQ(read_blocks(joined({foreign, foreign})), bytes_of("ABAB"));
    try {
        read_blocks(joined({b[0], b[2]}));
        FAIL();
    } catch (const Error& error) {
        EXPECT_EQ(std::string(error.what()).find("block 2 at byte " + std::to_string(b[0].size())), 0U);
    }
}

TEST(BlockFile, ATinyFileCannotClaimMuchMemory) {
    const Bytes huge = {0xf7, 0xff, 0xff, 0xff, 0x0f};
    EXPECT_EQ(error_of([&] {
                  read_blocks(with_crc(joined({{5, 4, 0, 1}, huge, {0}})), kMaxBlockBytes);
              }),
              ErrorKind::too_large);
    EXPECT_EQ(error_of([&] {
                  read_blocks(with_crc(joined({{5, 4, 0}, huge, {1, 0}})), kMaxBlockBytes);
              }),
              ErrorKind::too_large);
}

TEST(BlockFile, TheWriterRefusesMisuse) {
    EXPECT_EQ(error_of([] { write_blocks({}, 0); }), ErrorKind::invalid_argument);
    EXPECT_EQ(error_of([] { write_blocks({}, kMaxBlockBytes + 1); }), ErrorKind::invalid_argument);
    BlockWriter writer([](ByteView) {});
    writer.finish();
    EXPECT_EQ(error_of([&] { writer.write(Bytes(1)); }), ErrorKind::invalid_argument);
}

}  // namespace
}  // namespace ransack::test
