// The C interface to the codecs and the blocks.
#include <utility>

#include "api/boundary.hpp"
#include "ransack/block.hpp"

namespace {

using namespace ransack;
using namespace ransack::api;

static_assert(RANSACK_METHOD_RAW == int(Method::raw) && RANSACK_METHOD_GZIP == int(Method::gzip) &&
              RANSACK_METHOD_RANS4X8 == int(Method::rans4x8) && RANSACK_METHOD_RANSNX16 == int(Method::ransNx16) &&
              RANSACK_METHOD_TANS == int(Method::tans) && RANSACK_METHOD_ADAPTIVE == int(Method::adaptive));

Method named_method(int method) {
    if (method == RANSACK_METHOD_AUTO) fail_argument("a bare stream needs its method named");
    if (!std::in_range<std::uint8_t>(method)) fail_argument("no such method");
    return static_cast<Method>(method);
}

Order named_order(int order) {
    if (order == RANSACK_ORDER_AUTO) return Order::automatic;
    if (order != 0 && order != 1) fail_argument("the order is 0, 1 or RANSACK_ORDER_AUTO");
    return order == 0 ? Order::zero : Order::one;
}

ransack_bytes hand_over(Bytes bytes) {
    bytes.reserve(1);  // so that even no bytes have an address
    auto* owner = new Bytes(std::move(bytes));
    return {owner->data(), owner->size(), owner};
}

}  // namespace

void ransack_bytes_free(ransack_bytes* bytes) {
    if (bytes != nullptr) delete static_cast<Bytes*>(std::exchange(*bytes, {}).owner);
}

ransack_status ransack_encode(int method, int order, const void* data, size_t size, ransack_bytes* stream) {
    return guarded([&] {
        ransack_bytes& out = result(stream);
        out = hand_over(encode_stream(input(data, size), {named_method(method), named_order(order)}).bytes);
    });
}

ransack_status ransack_decode(int method, const void* stream, size_t size, size_t limit, ransack_bytes* data) {
    return guarded([&] {
        ransack_bytes& out = result(data);
        out = hand_over(decode_stream(named_method(method), input(stream, size), limit));
    });
}

ransack_status ransack_block_encode(int method, int order, int32_t content_id, const void* data, size_t size,
                                    ransack_bytes* block) {
    return guarded([&] {
        ransack_bytes& out = result(block);
        CodecOptions options{std::nullopt, named_order(order)};
        if (method != RANSACK_METHOD_AUTO) options.method = named_method(method);
        out = hand_over(encode_block(input(data, size), options, content_id));
    });
}

ransack_status ransack_block_decode(const void* bytes, size_t size, size_t limit, ransack_bytes* data,
                                    size_t* block_size) {
    return guarded([&] {
        if (block_size != nullptr) *block_size = 0;
        ransack_bytes& out = result(data);
        const ByteView block = input(bytes, size);
        out = hand_over(decode_block(block, limit));
        if (block_size != nullptr) *block_size = peek_block_header(block).value().block_size;
    });
}
