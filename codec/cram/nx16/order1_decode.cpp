#include "cram/integers.hpp"
#include "cram/nx16/order0.hpp"
#include "cram/nx16/order1.hpp"
#include "cram/symbol_list.hpp"

namespace ransack::cram::nx16 {
namespace {

// Two bytes a cell suffice; this allows for writers that pad their numbers.
constexpr std::size_t kMaxTableBytes = 257 * 257 * 3;

void read_row(ByteReader& in, std::uint8_t context, ByteView alphabet, ans::Model& model) {
    std::array<std::uint8_t, 256> symbols;
    std::array<std::uint32_t, 256> frequencies;
    std::size_t size = 0;
    std::uint64_t total = 0;
    ByteReader reader = in;
    for (std::size_t rank = 0; rank < alphabet.size(); ++rank) {
        const std::uint32_t frequency = get_uint7(reader);
        if (frequency == 0) {
            rank += reader.byte();
            continue;
        }
        symbols[size] = alphabet[rank];
        frequencies[size++] = frequency;
        total += frequency;
    }
    in = reader;
    if (size > 0)
        model.add_row(context, {symbols.data(), size}, frequencies.data(), shift_to_fill(total, model.bits()));
}

void read_model(ByteReader& in, ans::Model& model) {
    std::array<std::uint8_t, 256> symbols;
    std::size_t size = 0;
    read_symbol_list(in, [&](std::uint8_t symbol) { symbols[size++] = symbol; });
    const ByteView alphabet(symbols.data(), size);
    for (const std::uint8_t context : alphabet) read_row(in, context, alphabet, model);
    if (model.row(0).empty()) fail_corrupt("an order-1 table lacks the first context");
    for (const std::uint8_t context : alphabet) model.add_row_if_missing(context);
}

void read_coded_model(ByteReader& in, ans::Model& model) {
    const std::size_t size = get_uint7(in);
    if (size > kMaxTableBytes) fail_corrupt("an order-1 table is impossibly large");
    ByteReader coded(in.take(get_uint7(in)), "the coded order-1 table");
    ans::Scratch scratch;
    const MutableBytes table(scratch.array(size), size);
    decode_order0(coded, ans::Layout::four_by_16, table);
    ByteReader plain(table, "the order-1 table");
    read_model(plain, model);
}

}  // namespace

void read_order1_model(ByteReader& in, std::optional<ans::Model>& model) {
    const std::uint8_t head = in.byte();
    const unsigned bits = head >> 4;
    if (bits != 10 && bits != 12) fail_corrupt("an order-1 table has neither 10 nor 12 bits");
    ((head & 1) != 0 ? read_coded_model : read_model)(in, model.emplace(1, bits));
}

}  // namespace ransack::cram::nx16
