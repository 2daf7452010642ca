// htscodecs' rANS functions, on our codecs. Each returns null on failure, and otherwise the caller's buffer or one that
// the caller releases with free().
#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <new>

#include "ans/scratch.hpp"
#include "cram/nx16.hpp"
#include "cram/rans4x8.hpp"
#include "cram/sizes.hpp"
#include "plugin/htscodecs/request.hpp"
#include "plugin/htscodecs/stats.hpp"
#include "ransack/kernel.hpp"

namespace ransack::htscodecs {
namespace {

// Runs `fill` on `size` bytes: the caller's, which number *out_size, or new ones when `out` is null.
template <class Fill>
unsigned char* deliver(std::size_t size, unsigned char* out, unsigned* out_size, Fill fill) {
    std::unique_ptr<unsigned char, decltype(&std::free)> owned(nullptr, std::free);
    cram::check_size(size, out != nullptr ? *out_size : UINT_MAX);
    if (out == nullptr) {
        owned.reset(static_cast<unsigned char*>(std::malloc(std::max<std::size_t>(size, 1))));
        if (!owned) throw std::bad_alloc();
    }
    fill(MutableBytes(owned ? owned.get() : out, size));
    *out_size = static_cast<unsigned>(size);
    return owned ? owned.release() : out;
}

template <class Append>
unsigned char* encode(unsigned char* out, unsigned* out_size, Append append) {
    ans::Scratch stream;
    append(stream.buffer());
    return deliver(stream.view().size(), out, out_size, [&](MutableBytes to) { cram::copy_into(stream.view(), to); });
}

// A host frees a container's blocks together. If they end the heap, glibc returns them to the system, and faulting them
// in again for the next container costs more than decoding. Freeing one large mapped block raises glibc's thresholds to
// suit that size, unless the user has set them.
bool keep_freed_blocks() {
    void* volatile block = std::malloc(std::size_t{31} << 20);
    std::free(block);
    return true;
}

// The interface has no room for a reason, and hosts report a null as bad data or quietly store the block uncoded. So
// a wrong RANSACK_KERNEL, which would fail every call, is explained once.
template <class Work>
unsigned char* guarded(Call call, Work work) noexcept {
    [[maybe_unused]] static const bool kept = keep_freed_blocks();
    try {
        kernel_name();
    } catch (const std::exception& error) {
        static std::atomic<bool> said{false};
        if (!said.exchange(true)) std::fprintf(stderr, "libransack-htscodecs: %s\n", error.what());
        return nullptr;
    }
    try {
        unsigned char* const result = work();
        count_call(call);
        return result;
    } catch (const std::exception&) {
        return nullptr;
    }
}

// The exported functions share these and never call each other: the dynamic linker could bind that call to htscodecs.
unsigned char* compress_nx16(ByteView data, unsigned char* out, unsigned* out_size, int order) {
    return guarded(Call::encodeNx16, [&] {
        return encode(out, out_size, [&](Buffer& stream) { append_requested(data, order, stream); });
    });
}

// A stream without a size fills the caller's buffer. As in htscodecs, bytes may follow the stream.
unsigned char* uncompress_nx16(ByteView stream, unsigned char* out, unsigned* out_size) {
    return guarded(Call::decodeNx16, [&] {
        const std::size_t size =
            out != nullptr ? cram::nx16_declared_size(stream).value_or(*out_size) : ransNx16_decoded_size(stream);
        return deliver(size, out, out_size, [&](MutableBytes to) { cram::nx16_decode_prefix(stream, to); });
    });
}

}  // namespace

extern "C" {

RANSACK_API unsigned char* rans_compress(unsigned char* in, unsigned in_size, unsigned* out_size, int order) {
    return guarded(Call::encode4x8, [&] {
        return encode(nullptr, out_size, [&](Buffer& stream) {
            cram::rans4x8_append({in, in_size}, stream, order != 0 ? Order::one : Order::zero);
        });
    });
}

RANSACK_API unsigned char* rans_uncompress(unsigned char* in, unsigned in_size, unsigned* out_size) {
    return guarded(Call::decode4x8, [&] {
        const ByteView stream(in, in_size);
        return deliver(rans4x8_decoded_size(stream), nullptr, out_size,
                       [&](MutableBytes to) { rans4x8_decode_into(stream, to); });
    });
}

RANSACK_API unsigned rans_compress_bound_4x16(unsigned size, int /*order*/) {
    return static_cast<unsigned>(std::min<std::size_t>(ransNx16_bound(size), UINT_MAX));
}

RANSACK_API unsigned char* rans_compress_to_4x16(unsigned char* in, unsigned in_size, unsigned char* out,
                                                 unsigned* out_size, int order) {
    return compress_nx16({in, in_size}, out, out_size, order);
}

RANSACK_API unsigned char* rans_compress_4x16(unsigned char* in, unsigned in_size, unsigned* out_size, int order) {
    return compress_nx16({in, in_size}, nullptr, out_size, order);
}

RANSACK_API unsigned char* rans_uncompress_to_4x16(unsigned char* in, unsigned in_size, unsigned char* out,
                                                   unsigned* out_size) {
    return uncompress_nx16({in, in_size}, out, out_size);
}

RANSACK_API unsigned char* rans_uncompress_4x16(unsigned char* in, unsigned in_size, unsigned* out_size) {
    return uncompress_nx16({in, in_size}, nullptr, out_size);
}

// Its bits pick among htscodecs' own loops. Ours all write the same bytes, and RANSACK_KERNEL picks among them.
RANSACK_API void rans_set_cpu(int /*options*/) {}

}  // extern "C"

}  // namespace ransack::htscodecs
