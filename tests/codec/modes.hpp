// The two rANS formats behind one interface, for tests that treat them alike.
#pragma once

#include <string>
#include <vector>

#include "kernels/gathers.hpp"
#include "ransack/rans.hpp"
#include "support/kernels.hpp"

namespace ransack::test {

// Exactly what an Nx16 flag byte asks for.
inline RansNx16Options options_of(unsigned flags, unsigned stripes = 4) {
    const auto transform = [&](unsigned flag) { return (flags & flag) != 0 ? Transform::on : Transform::off; };
    return {(flags & 1) != 0 ? Order::one : Order::zero,
            (flags & 4) != 0 ? Lanes::thirty_two : Lanes::four,
            transform(128),
            transform(64),
            transform(8),
            stripes};
}

struct Mode {
    std::string name;
    bool is_4x8;
    RansNx16Options options;

    [[nodiscard]] Bytes encode(ByteView data) const {
        return is_4x8 ? rans4x8_encode(data, {options.order}) : ransNx16_encode(data, options);
    }
    [[nodiscard]] Bytes decode(ByteView stream, std::size_t limit) const {
        return is_4x8 ? rans4x8_decode(stream, limit) : ransNx16_decode(stream, limit);
    }
    [[nodiscard]] std::size_t decode_into(ByteView stream, MutableBytes out) const {
        return is_4x8 ? rans4x8_decode_into(stream, out) : ransNx16_decode_into(stream, out);
    }
    [[nodiscard]] std::size_t bound(std::size_t size) const {
        return is_4x8 ? rans4x8_bound(size) : ransNx16_bound(size);
    }
};

inline std::vector<Mode> all_modes() {
    std::vector<Mode> modes = {{"4x8 order 0", true, options_of(0)},
                               {"4x8 order 1", true, options_of(1)},
                               {"4x8 automatic", true, {}},
                               {"Nx16 automatic", false, {}}};
    for (const unsigned flags : {0, 1, 4, 5, 9, 13, 64, 69, 128, 133, 193, 196, 201}) {
        modes.push_back({"Nx16 flags " + std::to_string(flags), false, options_of(flags)});
    }
    return modes;
}

// Every kernel, and on x86 each with and without gathers.
template <class Check>
void on_every_path(Check check) {
    on_every_kernel([&] {
        kernels::set_gathers(kernels::Gathers::never);
        check();
        kernels::set_gathers(kernels::Gathers::always);
        if (kernel_name().starts_with("avx")) check();
        kernels::set_gathers(kernels::Gathers::if_quicker);
    });
}

}  // namespace ransack::test
