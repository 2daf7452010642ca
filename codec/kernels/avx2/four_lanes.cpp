#include "kernels/avx2/four_lanes.hpp"

#include "kernels/generic/four_lanes.hpp"

namespace ransack::kernels {
namespace {

// A lane of the 4x8 order-0 decoder. A byte that it has just taken matters only to its next slot, so that byte is added
// to the table's address rather than to the state, which is a step shorter. The true state is x + (row - table) / 2.
struct Lane {
    std::uint64_t x;
    const std::uint16_t* row;
};

// In assembly, because around the rare branch for a second byte compilers add copies that cost what the step saves.
[[gnu::always_inline]] inline void decode_one(Lane& lane, const std::uint16_t* table, const std::uint8_t*& in,
                                              std::uint8_t& symbol) {
    static_assert(offsetof(FlatTable, frequencies) == 0);
    std::uint64_t a;
    std::uint64_t b;
    asm volatile(
        R"(
        rorx    $12, %[x], %[a]
        and     $4095, %k[x]
        movzwl  (%[row], %[x], 2), %k[b]
        imul    %k[b], %k[a]
        movzbl  %c[symbols](%[row], %[x], 2), %k[b]
        movzwl  %c[biases](%[row], %[x], 2), %k[x]
        mov     %b[b], %[symbol]
        add     %k[a], %k[x]
        movzbl  (%[in]), %k[b]
        lea     (%[table], %[b], 2), %[row]
        rorx    $24, %k[x], %k[a]
        cmp     %[floor], %k[x]
        cmovb   %k[a], %k[x]
        cmovae  %[table], %[row]
        adc     $0, %[in]
        cmp     %[floor], %k[x]
        jb      2f
    1:  .subsection 1
    2:  or      %k[b], %k[x]
        shl     $8, %k[x]
        movzbl  (%[in]), %k[b]
        lea     (%[table], %[b], 2), %[row]
        inc     %[in]
        jmp     1b
        .previous)"
        : [x] "+&r"(lane.x), [row] "+&r"(lane.row), [in] "+&r"(in), [symbol] "=m"(symbol), [a] "=&r"(a), [b] "=&r"(b)
        : [table] "r"(table), [floor] "i"(kFloor8), [biases] "i"(offsetof(FlatTable, biases)),
          [symbols] "i"(offsetof(FlatTable, symbols))
        : "cc");
}

void decode_flat_by_8(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    const std::uint16_t* const first = table.flat->frequencies;
    const std::uint8_t* in = decoder.in;
    Lane lanes[4];
    unrolled<4>([&](unsigned k) { lanes[k] = {decoder.states[k], first}; });
    for (const std::uint8_t* const end = out + 4 * rounds; out != end; out += 4) {
        decode_one(lanes[0], first, in, out[0]);
        decode_one(lanes[1], first, in, out[1]);
        decode_one(lanes[2], first, in, out[2]);
        decode_one(lanes[3], first, in, out[3]);
    }
    unrolled<4>([&](unsigned k) { decoder.states[k] = settled(lanes[k].x + (lanes[k].row - first)); });
    decoder.in = in;
}

}  // namespace

constinit const FourLaneLoops kFourLanesWithBmi2 = [] {
    FourLaneLoops loops = four_lanes::kLoops;
    loops.by_8.flat = decode_flat_by_8;
    return loops;
}();

}  // namespace ransack::kernels
