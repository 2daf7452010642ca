#include "tools/bench/contenders.hpp"

#include <dlfcn.h>
#define ZLIB_CONST
#include <zlib.h>

#include <stdexcept>

#include "ans/scratch.hpp"
#include "cram/block_codecs.hpp"
#include "cram/nx16.hpp"
#include "cram/rans4x8.hpp"
#include "cram/sizes.hpp"

namespace ransack::bench {
namespace {

constexpr const char* kFormats = "CRAM's rANS formats";
constexpr const char* kCoders = "Entropy coders";

Output allocate(std::size_t size) {
    Output output;
    output.bytes.reset(static_cast<std::uint8_t*>(std::malloc(size + 1)));
    if (!output.bytes) throw std::bad_alloc();
    output.size = size;
    return output;
}

using Append = std::function<void(ByteView, Buffer&)>;

Contender ours(const char* table, const std::string& name, Method method, const Append& append) {
    const auto encode = [append](ByteView data) {
        ans::Scratch stream;
        append(data, stream.buffer());
        Output output = allocate(stream.view().size());
        cram::copy_into(stream.view(), {output.bytes.get(), output.size});
        return output;
    };
    const auto decode = [method](ByteView stream, std::size_t size) {
        Output output = allocate(size);
        cram::codec_for(method).decode(stream, {output.bytes.get(), size});
        return output;
    };
    return {table, name, encode, decode};
}

Contender ours(const char* table, const std::string& name, Method method, Order order) {
    return ours(table, name, method,
                [=](ByteView data, Buffer& out) { cram::codec_for(method).append(data, out, order); });
}

// As htscodecs reads the same flags: under STRIPE, each stream takes the better order.
Contender our_nx16(const char* table, const std::string& name, int flags) {
    const auto transform = [&](int flag) { return (flags & flag) != 0 ? Transform::on : Transform::off; };
    const RansNx16Options options = {(flags & 8) != 0   ? Order::automatic
                                     : (flags & 1) != 0 ? Order::one
                                                        : Order::zero,
                                     (flags & 4) != 0 ? Lanes::thirty_two : Lanes::four, transform(128), transform(64),
                                     transform(8)};
    return ours(table, name, Method::ransNx16,
                [=](ByteView data, Buffer& out) { cram::nx16_append_sized(data, out, options); });
}

Contender peer(const char* table, const std::string& name, const char* compress, const char* uncompress, int order) {
    const char* path = std::getenv("HTSCODECS");
    void* library = dlopen(path != nullptr && *path != '\0' ? path : "libhtscodecs.so.2", RTLD_NOW | RTLD_LOCAL);
    const auto call = [&]<class... More>(const char* symbol, More... more) {
        void* found = library != nullptr ? dlsym(library, symbol) : nullptr;
        if (found == nullptr) throw std::runtime_error(dlerror());
        const auto function =
            reinterpret_cast<std::uint8_t* (*)(const std::uint8_t*, unsigned, unsigned*, More...)>(found);
        return [=](ByteView input) {
            Output output;
            unsigned size = 0;
            output.bytes.reset(function(input.data(), input.size(), &size, more...));
            if (!output.bytes) throw std::runtime_error(name + " refused a block");
            output.size = size;
            return output;
        };
    };
    return {table, name, call(compress, order),
            [decode = call(uncompress)](ByteView stream, std::size_t) { return decode(stream); }};
}

Output huffman_encode(ByteView data) {
    Output output = allocate(2 * data.size() + 64);
    z_stream z{};
    z.next_in = data.data();
    z.avail_in = data.size();
    z.next_out = output.bytes.get();
    z.avail_out = output.size;
    const bool done =
        deflateInit2(&z, 1, Z_DEFLATED, -15, 9, Z_HUFFMAN_ONLY) == Z_OK && deflate(&z, Z_FINISH) == Z_STREAM_END;
    output.size = z.total_out;
    deflateEnd(&z);
    if (!done) throw std::runtime_error("zlib refused a block");
    return output;
}

Output huffman_decode(ByteView stream, std::size_t size) {
    Output output = allocate(size);
    z_stream z{};
    z.next_in = stream.data();
    z.avail_in = stream.size();
    z.next_out = output.bytes.get();
    z.avail_out = size;
    const bool done = inflateInit2(&z, -15) == Z_OK && inflate(&z, Z_FINISH) == Z_STREAM_END;
    inflateEnd(&z);
    if (!done) throw std::runtime_error("zlib refused its own block");
    return output;
}

}  // namespace

std::vector<Contender> contenders() {
    std::vector<Contender> all;
    for (const int order : {0, 1}) {
        const std::string name = "4x8 order " + std::to_string(order);
        all.push_back(ours(kFormats, name + ", ransack", Method::rans4x8, order == 0 ? Order::zero : Order::one));
        all.push_back(peer(kFormats, name + ", htscodecs", "rans_compress", "rans_uncompress", order));
    }
    for (const int flags : {0, 1, 4, 5, 9, 69, 133, 197}) {
        const std::string name = "Nx16 flags " + std::to_string(flags);
        all.push_back(our_nx16(kFormats, name + ", ransack", flags));
        all.push_back(peer(kFormats, name + ", htscodecs", "rans_compress_4x16", "rans_uncompress_4x16", flags));
    }
    all.push_back({kCoders, "Huffman (zlib), order 0", huffman_encode, huffman_decode});
    all.push_back(ours(kCoders, "tANS, order 0", Method::tans, Order::zero));
    for (const int order : {0, 1}) {
        const std::string suffix = ", order " + std::to_string(order);
        all.push_back(our_nx16(kCoders, "rANS" + suffix, 4 + order));
        all.push_back(ours(kCoders, "adaptive rANS" + suffix, Method::adaptive, order == 0 ? Order::zero : Order::one));
        all.push_back(peer(kCoders, "range coder (htscodecs)" + suffix, "arith_compress", "arith_uncompress", order));
    }
    all.push_back(ours(kCoders, "rANS, automatic", Method::ransNx16, Order::automatic));
    return all;
}

}  // namespace ransack::bench
