// Picks the inner loops for the machine at run time.
//
// A family of loops is a struct of function pointers. Each instruction set's folder specialises `implementation` for
// it, in a file compiled with that set's flags. Such a file gives its helpers internal linkage and calls no inline
// function with external linkage, or the linker could put its instructions in the baseline path.
#pragma once

namespace ransack::kernels {

enum class Isa {
    scalar,
    avx2,    // with BMI1, BMI2, FMA, LZCNT and POPCNT
    avx512,  // F, BW, CD, DQ and VL
    neon,
};

Isa active_isa();

template <class Family, Isa>
const Family& implementation();

template <class Family>
const Family& active() {
    switch (active_isa()) {
#if defined(__x86_64__)
        case Isa::avx2:
            return implementation<Family, Isa::avx2>();
        case Isa::avx512:
            return implementation<Family, Isa::avx512>();
#elif defined(__aarch64__)
        case Isa::neon:
            return implementation<Family, Isa::neon>();
#endif
        default:
            return implementation<Family, Isa::scalar>();
    }
}

}  // namespace ransack::kernels
