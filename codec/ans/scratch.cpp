#include "ans/scratch.hpp"

#include <array>

namespace ransack::ans {
namespace {

// A thread keeps no more than this between calls.
constexpr std::size_t kKeptBytes = std::size_t{24} << 20;
constexpr std::size_t kCacheLine = 64;

// Exit handlers can still code, after their thread's pool is gone.
thread_local bool pool_gone = false;

struct Pool {
    std::array<Buffer, 32> buffers;
    std::size_t count = 0;
    std::size_t bytes = 0;

    ~Pool() { pool_gone = true; }
};

Pool* thread_pool() {
    if (pool_gone) return nullptr;
    thread_local Pool pool;
    return &pool;
}

}  // namespace

Scratch::Scratch() {
    Pool* pool = thread_pool();
    if (pool == nullptr || pool->count == 0) return;
    buffer_.swap(pool->buffers[--pool->count]);
    pool->bytes -= buffer_.capacity();
}

Scratch::~Scratch() {
    Pool* pool = thread_pool();
    if (pool == nullptr || pool->count == pool->buffers.size() || pool->bytes + buffer_.capacity() > kKeptBytes) return;
    buffer_.clear();
    pool->bytes += buffer_.capacity();
    buffer_.swap(pool->buffers[pool->count++]);
}

void* Scratch::aligned(std::size_t bytes) {
    if (bytes + kCacheLine >= buffer_.capacity()) buffer_ = Buffer();  // growing would copy the old contents
    buffer_.reserve(bytes + kCacheLine);
    return buffer_.data() + (-reinterpret_cast<std::uintptr_t>(buffer_.data()) & (kCacheLine - 1));
}

}  // namespace ransack::ans
