// The four-lane decoders for BMI2, in assembly: they use every register, and each copy or spill that a compiler adds
// lengthens a round. generic/four_lanes.hpp has the same steps in C++.
#include "kernels/avx2/four_lanes.hpp"

#include "kernels/avx2/four_encode.hpp"
#include "kernels/generic/four_lanes.hpp"

namespace ransack::kernels {
namespace {

using four_lanes::CompactRows;
using four_lanes::FlatRows;
using std::size_t;
using std::uint16_t;
using std::uint64_t;
using std::uint8_t;

// What the loop loads and stores. A lane is held as it is before its refill, when it is only a state and a row.
struct Frame {
    uint64_t states[4];      // r8 to r11
    const uint8_t* rows[4];  // r12 to r15
    const uint8_t* in;       // rbp; with 16-bit units and no branch, rcx counts those taken since
    const uint8_t* first;    // rsi
    uint8_t* out;            // rdi
    const uint8_t* end;      // on the stack
};

// A lane refills in one of three ways.
//   By a branch: where units are rare, that keeps the refill out of most rounds, which pays for mispredicting it.
//   By bytes: only a symbol rarer than 1 in 256 takes a second. A byte matters only to the next slot, so with flat rows
//   it is added to the row's address rather than to the state, which is a step shorter.
//   By words: the first lane of a pair loads both units that the second might need, and leaves the right one in edx.
// Refills are kept apart from their own lanes' steps, so that fewer instructions wait in the scheduler. With words, two
// lanes are therefore refilled for the next round already.
//
// The loop saves rbp itself, below the red zone, as a build with frame pointers cannot give it up.
static_assert(offsetof(Frame, in) == 64 && offsetof(Frame, end) == 88);

template <class Unit, class Rows, bool kBranches>
[[gnu::noinline]] void run(Frame& frame) {
    constexpr std::uint32_t kFloor = four_lanes::kFloorOf<Unit> << Rows::kScale;
    Frame* pointer = &frame;
    asm volatile(
        R"(
        .macro refill x, row, place
        .if %c[branches] || %c[unit] == 1
    1:  cmp     $%c[rare], \x\()d
        jb      2f
        .subsection 1
    2:  movzwl  (%%rbp), %%eax
        .if %c[unit] == 1
        movzbl  %%al, %%eax
        .endif
        shl     $8 * %c[unit], \x\()d
        lea     (\x, %%rax, %c[factor]), \x\()d
        add     $%c[unit], %%rbp
        jmp     1b
        .previous
        .endif
        .if %c[branches] == 0 && %c[unit] == 1
        movzbl  (%%rbp), %%ebx
        rorx    $24, \x\()d, %%eax
        .if %c[flat] == 0
        or      %%ebx, %%eax
        .elseif %c[order]
        lea     (\row, %%rbx, 2), %%rbx
        .else
        lea     (%%rsi, %%rbx, 2), \row
        .endif
        cmp     $%c[floor], \x\()d
        cmovb   %%eax, \x\()d
        .if %c[flat] && %c[order]
        cmovb   %%rbx, \row
        .elseif %c[flat]
        cmovae  %%rsi, \row
        .endif
        adc     $0, %%rbp
        .elseif %c[branches] == 0
        rorx    $16, \x\()d, %%eax
        .if \place & 1
        lea     (%%rax, %%rdx, %c[factor]), %%eax
        .else
        movzwl  (%%rbp, %%rcx, 2), %%ebx
        movzwl  2(%%rbp, %%rcx, 2), %%edx
        lea     (%%rax, %%rbx, %c[factor]), %%eax
        .endif
        cmp     $%c[floor], \x\()d
        cmovb   %%eax, \x\()d
        .if (\place & 1) == 0
        cmovae  %%ebx, %%edx
        .endif
        adc     $0, %%rcx
        .endif
        .endm

        .macro flat_step x, row, place
        mov     \x\()d, %%eax
        and     $(2 << %c[bits]) - 2, \x\()d
        shr     $%c[bits] + 1, %%eax
        movzwl  (\row, \x), %%ebx
        imul    %%ebx, %%eax
        movzwl  2 * %c[apart](\row, \x), %%ebx
        movzwl  %c[apart](\row, \x), \x\()d
        add     %%eax, \x\()d
        mov     %%bl, \place(%%rdi)
        .if %c[order]
        lea     (%%rsi, %%rbx, %c[label]), \row
        .endif
        .endm

        .macro compact_step x, row, place
        .if %c[bits] == %c[guess_bits]
        rorx    $%c[bits], \x, %%rax
        and     $(1 << %c[bits]) - 1, \x\()d
        movzbl  (\row, \x), %%ebx
        sub     %c[ranges] + 2(\row, %%rbx, 4), \x\()w
        .else
        .if %c[unit] == 1
        bextr   %%edx, \x\()d, %%ebx
        .else
        rorx    $%c[bits] - %c[guess_bits], \x, %%rbx
        and     $(1 << %c[guess_bits]) - 1, %%ebx
        .endif
        movzbl  (\row, %%rbx), %%ebx
        rorx    $%c[bits], \x, %%rax
        and     $(1 << %c[bits]) - 1, \x\()d
        sub     %c[ranges] + 2(\row, %%rbx, 4), \x\()w
    3:  cmp     %c[ranges](\row, %%rbx, 4), \x\()w
        jae     4f
    5:  .subsection 1
    4:  cmp     %c[successors](\row, %%rbx), %%bl
        je      5b
        sub     %c[ranges](\row, %%rbx, 4), \x\()w
        movzbl  %c[successors](\row, %%rbx), %%ebx
        jmp     3b
        .previous
        .endif
        movzwl  %c[ranges](\row, %%rbx, 4), \row\()d
        imul    \row\()d, %%eax
        add     %%eax, \x\()d
        mov     %%bl, \place(%%rdi)
        imul    $%c[stride], %%rbx, \row
        add     %%rsi, \row
        .endm

        .macro step x, row, place
        .if %c[flat]
        flat_step \x, \row, \place
        .else
        compact_step \x, \row, \place
        .endif
        .endm

        lea     -128(%%rsp), %%rsp
        push    %%rbp
        push    %%rdi
        pushq   88(%%rdi)
        .irp    k, 8, 9, 10, 11, 12, 13, 14, 15
        mov     8 * \k - 64(%%rdi), %%r\k
        .endr
        mov     64(%%rdi), %%rbp
        mov     72(%%rdi), %%rsi
        mov     80(%%rdi), %%rdi
        xor     %%ecx, %%ecx
        mov     $256 * %c[guess_bits] + %c[bits] - %c[guess_bits], %%edx
        .p2align 6
    9:
        .if %c[unit] == 2
        refill  %%r10, %%r14, 2
        step    %%r8, %%r12, 0
        refill  %%r11, %%r15, 3
        step    %%r9, %%r13, 1
        refill  %%r8, %%r12, 0
        step    %%r10, %%r14, 2
        refill  %%r9, %%r13, 1
        step    %%r11, %%r15, 3
        .else
        refill  %%r8, %%r12, 0
        refill  %%r9, %%r13, 1
        refill  %%r10, %%r14, 2
        refill  %%r11, %%r15, 3
        step    %%r8, %%r12, 0
        step    %%r9, %%r13, 1
        step    %%r10, %%r14, 2
        step    %%r11, %%r15, 3
        .endif
        add     $4, %%rdi
        cmp     %%rdi, (%%rsp)
        jne     9b
        pop     %%rax
        pop     %%rdi
        .irp    k, 8, 9, 10, 11, 12, 13, 14, 15
        mov     %%r\k, 8 * \k - 64(%%rdi)
        .endr
        lea     (%%rbp, %%rcx, 2), %%rbp
        mov     %%rbp, 64(%%rdi)
        pop     %%rbp
        lea     128(%%rsp), %%rsp
        .purgem refill
        .purgem flat_step
        .purgem compact_step
        .purgem step)"
        : "+D"(pointer)
        : [unit] "i"(sizeof(Unit)), [branches] "i"(kBranches ? 1 : 0), [floor] "i"(kFloor),
          [rare] "i"(kBranches ? kFloor : kFloor >> 8), [flat] "i"(Rows::kScale), [factor] "i"(1 << Rows::kScale),
          [order] "i"(Rows::kOrder), [bits] "i"(Rows::kTableBits), [apart] "i"(flat_array_bytes(Rows::kTableBits)),
          [label] "i"(kFlatLabelBytes), [guess_bits] "i"(kRowGuessBits), [ranges] "i"(offsetof(CompactRow, ranges)),
          [successors] "i"(offsetof(CompactRow, successors)), [stride] "i"(sizeof(CompactRow))
        : "rax", "rbx", "rcx", "rdx", "rsi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "cc", "memory");
}

template <class Unit, class Rows>
void decode(const DecodeTable& table, Decoder& decoder, uint8_t* out, size_t rounds) {
    const Rows rows(table);
    Frame frame{{}, {}, decoder.in, table.rows, out, out + 4 * rounds};
    for (size_t k = 0; k < 4; ++k) {
        frame.states[k] = uint64_t{decoder.states[k]} << Rows::kScale;
        frame.rows[k] = rows.after(decoder.contexts[k]);
    }
    (table.units_are_rare ? run<Unit, Rows, true> : run<Unit, Rows, false>)(frame);
    for (size_t k = 0; k < 4; ++k) {
        std::uint32_t x = frame.states[k] >> Rows::kScale;
        for (; x < four_lanes::kFloorOf<Unit>; frame.in += sizeof(Unit))
            x = x << 8 * sizeof(Unit) | load<Unit>(frame.in);
        decoder.states[k] = x;
        decoder.contexts[k] = rows.context(frame.rows[k]);
    }
    decoder.in = frame.in;
}

}  // namespace

constinit const FourLaneLoops kFourLanesWithBmi2 = {
    {{encode_four<uint8_t, uint8_t>, encode_four<uint8_t, uint16_t>},
     {decode<uint8_t, FlatRows<12, false>>, decode<uint8_t, FlatRows<12, true>>},
     decode<uint8_t, CompactRows<12>>},
    {{encode_four<uint16_t, uint8_t>, encode_four<uint16_t, uint16_t>},
     {decode<uint16_t, FlatRows<12, false>>,
      by_bits<decode<uint16_t, FlatRows<10, true>>, decode<uint16_t, FlatRows<12, true>>>},
     by_bits<decode<uint16_t, CompactRows<10>>, decode<uint16_t, CompactRows<12>>>},
};

}  // namespace ransack::kernels
