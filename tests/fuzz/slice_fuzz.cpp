// A slice's body with no checksum before it, so that damage reaches every model. The first four bytes are the size of
// its records and the next two the selection. Every kernel must give the same records, or fail alike.
#include <cstdlib>
#include <optional>

#include "base/endian.hpp"
#include "columns/record.hpp"
#include "columns/slices.hpp"
#include "ransack/kernel.hpp"
#include "support/errors.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace ransack;
    if (size < 6) return 0;
    const std::size_t raw_bytes = load<std::uint32_t>(data) % (1U << 20);
    const Selection selection{~load<std::uint16_t>(data + 4) & kFieldAll, {"NM"}};
    const ByteView body(data + 6, size - 6);
    std::optional<Bytes> first;
    for (const std::string_view kernel : available_kernels()) {
        use_kernel(kernel);
        Bytes records;
        test::error_of([&] { records = test::decode_slice(body, raw_bytes, selection); });
        if (records.size() > raw_bytes || records != first.value_or(records)) std::abort();
        for (std::size_t at = 0; at < records.size(); at += columns::Record(&records[at]).size()) {
            if (!columns::Record(&records[at]).well_formed()) std::abort();
        }
        first = std::move(records);
    }
    test::error_of([&] { columns::describe_slice(body); });
    return 0;
}
