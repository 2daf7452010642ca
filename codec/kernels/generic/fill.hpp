// Filling a decoder's slots by vectors of kBytes.
#pragma once

#include "base/endian.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels {

template <class T, std::size_t kBytes>
struct VectorOf {
    typedef T Type __attribute__((vector_size(kBytes)));  // `using` would drop the attribute
};

// Each symbol writes whole vectors, and the next overwrites its excess. Most symbols need just the first kLeast bytes.
template <class Slot, std::size_t kBytes, std::size_t kLeast>
static void fill_slots(const Entry* entries, std::size_t count, unsigned bits, Slot* slots) {
    using Vector = typename VectorOf<Slot, kBytes>::Type;
    static_assert(kLeast <= kFillSlack);
    const auto fill = [&](Entry entry, std::size_t end) {
        const Vector values = Vector{} + static_cast<Slot>(sizeof(Slot) == 1 ? entry : slot_of(entry, bits));
        Slot* at = slots + start_of(entry);
        do {
            for (std::size_t done = 0; done < kLeast; done += kBytes, at += kBytes / sizeof(Slot)) store(at, values);
        } while (at < slots + end);
    };
    for (std::size_t i = 0; i + 1 < count; ++i) fill(entries[i], start_of(entries[i + 1]));
    fill(entries[count - 1], std::size_t{1} << bits);
}

template <std::size_t kBytes>
static void fill_flat(const Entry* entries, std::size_t count, unsigned bits, const std::uint8_t* label_tops,
                      std::uint8_t* row) {
    using Vector = typename VectorOf<std::uint16_t, kBytes>::Type;
    const std::size_t apart = flat_array_bytes(bits);
    Vector ramp{};
    for (std::size_t i = 0; i < kBytes / 2; ++i) ramp[i] = 2 * i;
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint8_t symbol = symbol_of(entries[i]);
        const Vector frequency = Vector{} + static_cast<std::uint16_t>(2 * ((1U << bits) - complement_of(entries[i])));
        const Vector label = Vector{} + static_cast<std::uint16_t>(label_tops[symbol] << 8 | symbol);
        const std::size_t end = 2 * (i + 1 < count ? start_of(entries[i + 1]) : std::size_t{1} << bits);
        Vector bias = ramp;
        for (std::size_t at = 2 * start_of(entries[i]); at < end; at += kBytes, bias += std::uint16_t{kBytes}) {
            store(row + at, frequency);
            store(row + apart + at, bias);
            store(row + 2 * apart + at, label);
        }
    }
}

template <std::size_t kBytes>
static constexpr Fillers kFillers = {fill_slots < Entry, kBytes, 4 * kBytes<128 ? 4 * kBytes : 128>,
                                     fill_slots<std::uint8_t, kBytes, 64>, fill_flat<kBytes>};

}  // namespace ransack::kernels
