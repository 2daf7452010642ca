// Chooses the features of a stream's context from a sample of it.
#pragma once

#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "columns/context/planes.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

struct ContextPlan {
    kernels::ContextRule rule{};  // without features when no context is worth having
    std::uint64_t saving = 0;     // the expected gain over order 0, as a cost
};

// `order0_cost` is about what the stream costs without contexts: the more there is to gain, the larger the sample.
// `offered` are the fields of `planes` to try.
ContextPlan plan_contexts(Arena& arena, ByteView symbols, Planes* planes, std::span<const PlaneField> offered,
                          std::uint64_t order0_cost);

}  // namespace ransack::columns
