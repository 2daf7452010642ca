#include "cram/block_codecs.hpp"

#include <algorithm>
#include <string>

#include "ans/coders/adaptive.hpp"
#include "ans/coders/tans.hpp"
#include "ans/scratch.hpp"
#include "base/byte_reader.hpp"
#include "cram/gzip.hpp"
#include "cram/nx16.hpp"
#include "cram/rans4x8.hpp"
#include "cram/sizes.hpp"

namespace ransack {
namespace cram {
namespace {

void raw_append(ByteView data, Buffer& out, Order /*order*/) { out.append(data); }

std::size_t raw_size(ByteView stream) { return stream.size(); }

void nx16_append_block(ByteView data, Buffer& out, Order order) { nx16_append_sized(data, out, {.order = order}); }

// The private methods' streams are a size, then what the coder writes.
void tans_append(ByteView data, Buffer& out, Order /*order*/) {
    out.put_varint(data.size());
    ans::tans_append(data, out);
}

void adaptive_append(ByteView data, Buffer& out, Order order) {
    out.put_varint(data.size());
    if (data.empty()) return;
    ans::adaptive_encode(data,
                         order == Order::automatic ? ans::adaptive_best_order(data)
                         : order == Order::one     ? 1
                                                   : 0,
                         out);
}

std::size_t private_size(ByteView stream) {
    return check_size(ByteReader(stream, "the stream's size").varint(), kMaxRansBytes);
}

template <void (*kDecode)(ByteView, MutableBytes)>
std::size_t private_decode(ByteView stream, MutableBytes out) {
    ByteReader in(stream, "the stream's size");
    in.varint();
    if (!out.empty() || !in.done()) kDecode(in.rest(), out);
    return out.size();
}

// For the codecs whose streams start with their size.
template <std::size_t (*kDeclared)(ByteView)>
std::size_t declared(ByteView stream, std::size_t limit) {
    return check_size(kDeclared(stream), limit);
}

template <std::size_t (*kDeclared)(ByteView), std::size_t (*kDecode)(ByteView, MutableBytes)>
void exactly(ByteView stream, MutableBytes out) {
    if (kDeclared(stream) != out.size()) fail_corrupt("a block and its stream differ on the size");
    kDecode(stream, out);
}

constexpr BlockCodec kCodecs[] = {
    {{Method::raw, "raw", true}, raw_append, declared<raw_size>, exactly<raw_size, copy_into>},
    {{Method::gzip, "gzip", true}, gzip_append, gzip_decoded_size, gzip_decode},
    {{Method::rans4x8, "rans4x8", true},
     rans4x8_append,
     declared<rans4x8_decoded_size>,
     exactly<rans4x8_decoded_size, rans4x8_decode_into>},
    {{Method::ransNx16, "ransNx16", true}, nx16_append_block, declared<ransNx16_decoded_size>, nx16_decode_exact},
    {{Method::tans, "tans", false},
     tans_append,
     declared<private_size>,
     exactly<private_size, private_decode<ans::tans_decode>>},
    {{Method::adaptive, "adaptive", false},
     adaptive_append,
     declared<private_size>,
     exactly<private_size, private_decode<ans::adaptive_decode>>},
};

template <class Match>
const BlockCodec* find_codec(Match match) {
    const auto* found = std::find_if(std::begin(kCodecs), std::end(kCodecs),
                                     [&](const BlockCodec& codec) { return match(codec.info); });
    return found != std::end(kCodecs) ? found : nullptr;
}

// Nx16 is never much larger than 4x8, and far quicker than gzip, which therefore has to look a twentieth smaller.
// A given order asks for rANS.
Method append_best(ByteView data, Order order, Buffer& out) {
    const std::size_t start = out.size();
    Method method = Method::ransNx16;
    nx16_append_block(data, out, order);
    const std::size_t size = out.size() - start;
    constexpr std::size_t kLeastGzip = 24;
    if (order == Order::automatic && size > kLeastGzip && gzip_estimate(data) < size - size / 20) {
        ans::Scratch deflated;
        gzip_append(data, deflated.buffer(), order);
        if (deflated.view().size() < size) {
            out.resize(start);
            out.append(deflated.view());
            method = Method::gzip;
        }
    }
    if (out.size() - start < data.size()) return method;
    out.resize(start);
    out.append(data);
    return Method::raw;
}

}  // namespace

const BlockCodec& codec_for(Method method) {
    if (const auto* codec = find_codec([&](const MethodInfo& info) { return info.method == method; })) return *codec;
    constexpr const char* kOthers[] = {"", "",         " (bzip2)",   " (lzma)",          "",
                                       "", " (arith)", " (fqzcomp)", " (name tokeniser)"};
    const auto id = static_cast<std::size_t>(method);
    throw Error(ErrorKind::unsupported, "this ransack has no codec for block method " + std::to_string(id) +
                                            (id < std::size(kOthers) ? kOthers[id] : ""));
}

Method append_stream(ByteView data, const CodecOptions& options, Buffer& out) {
    check_size(data.size(), kMaxRansBytes);
    if (!options.method) return append_best(data, options.order, out);
    codec_for(*options.method).append(data, out, options.order);
    return *options.method;
}

}  // namespace cram

std::vector<MethodInfo> block_methods() {
    std::vector<MethodInfo> methods;
    for (const cram::BlockCodec& codec : cram::kCodecs) methods.push_back(codec.info);
    return methods;
}

std::optional<MethodInfo> find_method(std::string_view name) {
    const auto* codec = cram::find_codec([&](const MethodInfo& info) { return info.name == name; });
    return codec != nullptr ? std::optional(codec->info) : std::nullopt;
}

std::optional<MethodInfo> find_method(Method method) {
    const auto* codec = cram::find_codec([&](const MethodInfo& info) { return info.method == method; });
    return codec != nullptr ? std::optional(codec->info) : std::nullopt;
}

CodedStream encode_stream(ByteView data, const CodecOptions& options) {
    ans::Scratch stream;
    const Method method = cram::append_stream(data, options, stream.buffer());
    return {method, {stream.view().begin(), stream.view().end()}};
}

Bytes decode_stream(Method method, ByteView stream, std::size_t limit) {
    const cram::BlockCodec& codec = cram::codec_for(method);
    Bytes data(codec.decoded_size(stream, limit));
    codec.decode(stream, data);
    return data;
}

}  // namespace ransack
