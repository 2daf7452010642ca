#include "plugin/formats/original/engines.hpp"

#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <new>

#include "base/byte_reader.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"

namespace ransack::alignment {
namespace {

// More than any engine makes of a block.
constexpr std::size_t kRoomBytes = 2 * kBgzfMaxBlockBytes;

// Text with repeats of many lengths and distances, whose alphabet changes as it goes, so that a new way to parse, to
// split blocks or to build codes shows. kBehaviours depends on every byte of it.
Buffer probe_text() {
    Buffer text;
    std::uint64_t state = 1;
    const auto below = [&](std::size_t limit) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        return static_cast<std::size_t>(state >> 33) % limit;
    };
    while (text.size() < kBgzfDataBytes) {
        const std::size_t alphabet = std::size_t{4} << (text.size() / 9000 % 6);
        for (std::size_t left = 1 + below(12); left > 0; --left) text.push(static_cast<std::uint8_t>(below(alphabet)));
        const std::size_t distance = 1 + below(text.size());
        for (std::size_t left = below(std::size_t{2} << below(7)); left > 0; --left)
            text.push(text[text.size() - distance]);
    }
    text.resize(kBgzfDataBytes);
    return text;
}

std::uint32_t libdeflate_fingerprint() {
    const Buffer text = probe_text();
    Deflaters deflaters;
    std::uint32_t crc = 0;
    for (const std::uint8_t level : {1, 3, 6, 7, 8, 10}) {
        for (const std::size_t bytes : {20, 400, 9000, 65280}) {
            const ByteView deflated = deflaters.deflate({Library::libdeflate, level}, text.view().first(bytes));
            crc = libdeflate_crc32(crc, deflated.data(), deflated.size());
        }
    }
    return crc;
}

// The versions, from 1.first to 1.last, that gave a fingerprint.
struct Behaviour {
    std::uint32_t fingerprint;
    int first;
    int last;
};

constexpr Behaviour kBehaviours[] = {
    {0xec152ec8, 3, 6}, {0xbc8c31cf, 7, 8}, {0x34eac6c9, 9, 14}, {0xa573abb5, 16, 18}, {0x29496cbe, 19, 26},
};

// libdeflate cannot be asked its version, and the one that is loaded need not be the one that we were compiled with.
std::string libdeflate_version() {
    constexpr int kCompiled = 100 * (LIBDEFLATE_VERSION_MAJOR - 1) + LIBDEFLATE_VERSION_MINOR;
    const auto covers_ours = [](const Behaviour& known) { return known.first <= kCompiled && kCompiled <= known.last; };
    const auto* found = std::ranges::find(kBehaviours, libdeflate_fingerprint(), &Behaviour::fingerprint);
    if (found == std::end(kBehaviours)) {
        return std::ranges::any_of(kBehaviours, covers_ours) ? "of an unknown version" : LIBDEFLATE_VERSION_STRING;
    }
    if (covers_ours(*found)) return LIBDEFLATE_VERSION_STRING;
    const std::string last = "1." + std::to_string(found->last);
    return found->first == found->last ? last : "1." + std::to_string(found->first) + " to " + last;
}

}  // namespace

bool Engine::exists() const {
    if (library == Library::none || library == Library::stored || library == Library::stored_in_pieces)
        return level == 0;
    return std::ranges::count(library_engines(), *this) > 0;
}

const std::vector<Engine>& library_engines() {
    static const std::vector<Engine> engines = [] {
        // The defaults of htslib with each library, of htsjdk, of htslib up to 1.12, and of STAR.
        std::vector<Engine> list = {{Library::zlib, 6},       {Library::libdeflate, 7}, {Library::zlib, 5},
                                    {Library::libdeflate, 6}, {Library::libdeflate, 1}, {Library::zlib, 1}};
        for (std::uint8_t level = 1; level <= kLibdeflateLevels; ++level) {
            for (const Engine engine : {Engine{Library::libdeflate, level}, Engine{Library::zlib, level}}) {
                if (engine.library == Library::zlib && level > kZlibLevels) continue;
                if (std::ranges::count(list, engine) == 0) list.push_back(engine);
            }
        }
        return list;
    }();
    return engines;
}

std::string installed(Library library) {
    if (library == Library::zlib) return std::string("zlib ") + zlibVersion();
    static const std::string version = libdeflate_version();
    return "libdeflate " + version;
}

std::optional<Bytes> stored_pieces(ByteView body) {
    Bytes pieces;
    while (body.size() >= kStoredPrefixBytes && body[0] <= 1) {
        const std::size_t size = kStoredPrefixBytes + load<std::uint16_t>(&body[1]);
        if (size > body.size() || (load<std::uint16_t>(&body[1]) ^ load<std::uint16_t>(&body[3])) != 0xffff) break;
        if (body[0] == 1) return size == body.size() ? std::optional(pieces) : std::nullopt;
        pieces.insert(pieces.end(), &body[1], &body[3]);
        body = body.subspan(size);
    }
    return std::nullopt;
}

void append_stored(ByteView data, ByteView pieces, Buffer& out) {
    ByteReader rest(data, "an uncompressed block of the original file");
    ByteReader lengths(pieces, "an uncompressed block of the original file");
    for (bool last = false; !last;) {
        last = lengths.done();
        const ByteView piece = rest.take(last ? rest.remaining() : lengths.get<std::uint16_t>());
        out.push(last ? 1 : 0);
        out.put(static_cast<std::uint16_t>(piece.size()));
        out.put(static_cast<std::uint16_t>(~piece.size()));
        out.append(piece);
    }
}

void Deflaters::Release::operator()(z_stream_s* stream) const {
    deflateEnd(stream);
    delete stream;
}

void Deflaters::Release::operator()(libdeflate_compressor* compressor) const { libdeflate_free_compressor(compressor); }

ByteView Deflaters::deflate(Engine engine, ByteView data) {
    out_.resize(kRoomBytes);
    return out_.view().first(engine.library == Library::zlib ? run_zlib(engine.level, data)
                                                             : run_libdeflate(engine.level, data));
}

std::size_t Deflaters::run_zlib(unsigned level, ByteView data) {
    constexpr int kDefaultMemoryLevel = 8;
    auto& stream = zlib_.at(level);
    if (!stream) {
        stream.reset(new z_stream{});
        if (deflateInit2(stream.get(), static_cast<int>(level), Z_DEFLATED, -MAX_WBITS, kDefaultMemoryLevel,
                         Z_DEFAULT_STRATEGY) != Z_OK) {
            stream.reset();
            throw std::bad_alloc();
        }
    }
    deflateReset(stream.get());
    stream->next_in = const_cast<std::uint8_t*>(data.data());
    stream->avail_in = static_cast<uInt>(data.size());
    stream->next_out = out_.data();
    stream->avail_out = kRoomBytes;
    ::deflate(stream.get(), Z_FINISH);
    return kRoomBytes - stream->avail_out;
}

std::size_t Deflaters::run_libdeflate(unsigned level, ByteView data) {
    auto& compressor = libdeflate_.at(level);
    if (!compressor) compressor.reset(libdeflate_alloc_compressor(static_cast<int>(level)));
    if (!compressor) throw std::bad_alloc();
    return libdeflate_deflate_compress(compressor.get(), data.data(), data.size(), out_.data(), kRoomBytes);
}

}  // namespace ransack::alignment
