// CRAM blocks: a method, a content type, a content id, two sizes, the coded data and a CRC32.
// ransack/block_file.hpp streams whole files of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ransack/bytes.hpp"
#include "ransack/error.hpp"
#include "ransack/export.h"
#include "ransack/rans.hpp"

namespace ransack {

// A block's method byte. A header may hold any value; the registry has codecs for these.
enum class Method : std::uint8_t {
    raw = 0,
    gzip = 1,
    rans4x8 = 4,
    ransNx16 = 5,
    tans = 0xf0,      // private to Ransack
    adaptive = 0xf1,  // private to Ransack
};

// An entry of the codec registry.
struct MethodInfo {
    Method method;
    std::string_view name;  // spelt as the enumerator is
    bool standard;          // false when no other CRAM reader knows it
};

RANSACK_API std::vector<MethodInfo> block_methods();
RANSACK_API std::optional<MethodInfo> find_method(std::string_view name);
RANSACK_API std::optional<MethodInfo> find_method(Method method);

struct CodecOptions {
    std::optional<Method> method;    // none: picked from the data, among the standard methods
    Order order = Order::automatic;  // for the methods that have one
};

// A codec's bare stream, without a block around it.
struct CodedStream {
    Method method;
    Bytes bytes;
};

RANSACK_API CodedStream encode_stream(ByteView data, const CodecOptions& options = {});

// Throws too_large when the stream holds more than `limit` bytes, and unsupported for a method with no codec.
RANSACK_API Bytes decode_stream(Method method, ByteView stream, std::size_t limit);

inline constexpr std::uint8_t kExternalContent = 4;  // CRAM's content type for a plain series of bytes
inline constexpr std::size_t kMaxBlockHeaderBytes = 17;

struct BlockHeader {
    Method method = Method::raw;
    std::uint8_t content_type = kExternalContent;
    std::int32_t content_id = 0;
    std::size_t stored_size = 0;  // of the coded data
    std::size_t raw_size = 0;     // of the data once decoded
    std::size_t block_size = 0;   // of the header, the coded data and the CRC32 together
};

RANSACK_API Bytes encode_block(ByteView data, const CodecOptions& options = {}, std::int32_t content_id = 0,
                               std::uint8_t content_type = kExternalContent);

// The header of the block that `bytes` starts with, or none if they end inside it; kMaxBlockHeaderBytes always suffice.
// Nothing has vouched for its sizes yet: compare them with a limit before reading or allocating that much.
RANSACK_API std::optional<BlockHeader> peek_block_header(ByteView bytes);

// Checks the CRC32 of the block that `bytes` starts with, and decodes it. Bytes past its block_size are left alone.
// Throws too_large, before allocating anything, when its raw size is above `limit`.
RANSACK_API Bytes decode_block(ByteView bytes, std::size_t limit);

// The same, into the caller's memory, whose size is the limit. Returns the raw size.
RANSACK_API std::size_t decode_block_into(ByteView bytes, MutableBytes out);

}  // namespace ransack
