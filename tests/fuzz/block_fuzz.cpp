// Reads any bytes as a file of blocks, and past the first as a bare stream of the method that the first picks, since a
// mutation seldom passes a CRC32. They must also round-trip through a block file of that method.
#include <algorithm>
#include <cstdlib>

#include "ransack/block_file.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;

constexpr std::size_t kLimit = 1 << 17;

Bytes read_file(ByteView file) {
    BlockReader reader(
        [&](MutableBytes out) {
            const std::size_t size = std::min(out.size(), file.size());
            std::copy_n(file.begin(), size, out.begin());
            file = file.subspan(size);
            return size;
        },
        kLimit);
    Bytes data;
    while (const auto block = reader.next()) data.insert(data.end(), block->begin(), block->end());
    return data;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
    const ByteView input(bytes, size);
    test::error_of([&] { read_file(input); });
    if (size == 0) return 0;

    CodecOptions options;
    if (const auto info = find_method(Method{bytes[0]})) {
        options.method = info->method;
        test::error_of([&] { decode_stream(info->method, input.subspan(1), kLimit); });
    }
    options.order = Order(size % 3);
    Bytes file;
    BlockWriter writer([&](ByteView block) { file.insert(file.end(), block.begin(), block.end()); }, options, 4000);
    writer.write(input);
    writer.finish();
    if (read_file(file) != Bytes(input.begin(), input.end())) std::abort();
    return 0;
}
