// The programs that deflate BGZF blocks. Each gives the same bytes for the same data, but only within some versions.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/buffer.hpp"

struct libdeflate_compressor;
struct z_stream_s;

namespace ransack::alignment {

// The numbers are stored in archives.
enum class Library : std::uint8_t {
    none = 0,    // the deflated bytes themselves are kept
    stored = 1,  // one final block of uncompressed data, as every library writes at level 0
    zlib = 2,
    libdeflate = 3,
    stored_in_pieces = 4,  // several blocks of uncompressed data, as zlib may write at level 0
};

inline constexpr unsigned kZlibLevels = 9;
inline constexpr unsigned kLibdeflateLevels = 12;

struct Engine {
    Library library = Library::none;
    std::uint8_t level = 0;

    bool operator==(const Engine&) const = default;
    [[nodiscard]] bool exists() const;
};

// Every level of both libraries, the likeliest first.
const std::vector<Engine>& library_engines();

// The library that this process has loaded, as in "zlib 1.2.13" or "libdeflate 1.7 to 1.8".
std::string installed(Library library);

// If `body` is nothing but blocks of uncompressed data: the length of each but the last, in 16 bits.
std::optional<Bytes> stored_pieces(ByteView body);

// The other way. With no `pieces` it appends one block.
void append_stored(ByteView data, ByteView pieces, Buffer& out);

// Keeps each engine's state between blocks. For one thread at a time.
class Deflaters {
public:
    // `data` is at most 64 KiB, and the engine is of zlib or libdeflate. The result is valid until the next call.
    ByteView deflate(Engine engine, ByteView data);

private:
    struct Release {
        void operator()(z_stream_s* stream) const;
        void operator()(libdeflate_compressor* compressor) const;
    };

    std::size_t run_zlib(unsigned level, ByteView data);
    std::size_t run_libdeflate(unsigned level, ByteView data);

    std::array<std::unique_ptr<z_stream_s, Release>, kZlibLevels + 1> zlib_;
    std::array<std::unique_ptr<libdeflate_compressor, Release>, kLibdeflateLevels + 1> libdeflate_;
    Buffer out_;
};

}  // namespace ransack::alignment
