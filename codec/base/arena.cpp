#include "base/arena.hpp"

#include <cstdint>
#include <utility>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(at, size) ((void)(at), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(at, size) ((void)(at), (void)(size))
#endif

namespace ransack {
namespace {

constexpr std::size_t kChunkBytes = std::size_t{32} << 20;

constexpr std::size_t kAlignment = 64;
constexpr std::size_t kLeastLent = std::size_t{64} << 10;

// The first two chunks stay small for as long as the job is.
std::size_t chunk_bytes(std::size_t chunk, std::size_t piece) {
    const std::size_t small = chunk == 0 ? std::size_t{256} << 10 : chunk == 1 ? std::size_t{2} << 20 : 0;
    return piece <= small ? small : std::max(piece, kChunkBytes);
}

}  // namespace

// A piece is a gap that AddressSanitizer watches, slack, the array and slack.
void* Arena::allocate(std::size_t bytes) {
    const std::size_t piece = (bytes + 2 * kSlack + 3 * kAlignment - 1) / kAlignment * kAlignment;
    const auto aligned = [](std::uint8_t* at) { return at + (0 - reinterpret_cast<std::uintptr_t>(at)) % kAlignment; };
    if (bytes >= kLeastLent && piece <= lent_.size() - lent_used_) {
        return aligned(&lent_[std::exchange(lent_used_, lent_used_ + piece)]) + kSlack;
    }
    if (chunk_ < chunks_.size() && used_ > 0 && piece > chunks_[chunk_].size() - used_) {
        ++chunk_;
        used_ = 0;
    }
    if (chunk_ == chunks_.size()) chunks_.emplace_back();
    Buffer& chunk = chunks_[chunk_];
    if (chunk.size() < piece) {
        chunk = Buffer();
        chunk.resize(chunk_bytes(chunk_, piece));
    }
    std::uint8_t* start = chunk.data() + used_;
    used_ += piece;
    ASAN_POISON_MEMORY_REGION(start, piece);
    start = aligned(start) + kAlignment;
    ASAN_UNPOISON_MEMORY_REGION(start, bytes + 2 * kSlack);
    return start + kSlack;
}

// Chunks made for one huge array are given back, so that a rare long record does not raise memory for good.
void Arena::rewind(std::size_t chunk, std::size_t used) {
    for (std::size_t freed = used == 0 ? chunk : chunk + 1; freed <= chunk_ && freed < chunks_.size(); ++freed) {
        if (chunks_[freed].size() > kChunkBytes) chunks_[freed] = Buffer();
    }
    chunk_ = chunk;
    used_ = used;
}

}  // namespace ransack
