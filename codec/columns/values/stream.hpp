// A stream of bytes under whichever coder suits it. Every model ends in these. The count is the caller's to store.
#pragma once

#include "columns/context/planes.hpp"
#include "columns/context/planner.hpp"
#include "columns/values/io.hpp"

namespace ransack::columns {

enum class Content {
    symbols,
    text,  // may repeat long passages, so zstd is tried too
};

struct Precedent;

// What the encoder has found out about a stream.
struct StreamPlan {
    bool constant = false;  // or empty
    ContextPlan context;
    std::uint64_t cost = 0;  // that it expects
    std::uint64_t order0_cost = 0;
    const Precedent* followed = nullptr;  // if the plan is the leader's
    Precedent* noted = nullptr;           // if this slice leads

    [[nodiscard]] bool reads(unsigned plane) const;
};

StreamPlan plan_stream(Writer& writer, ByteView symbols, Planes* planes);

void put_stream(Writer& writer, const StreamPlan& plan, ByteView symbols, const Cuts& cuts, Planes* planes,
                Content content = Content::symbols);

inline void put_stream(Writer& writer, ByteView symbols, const Cuts& cuts, Planes* planes = nullptr,
                       Content content = Content::symbols) {
    put_stream(writer, plan_stream(writer, symbols, planes), symbols, cuts, planes, content);
}

// The result is in `arena`.
MutableBytes get_stream(Reader& reader, Arena& arena, std::size_t count, Planes* planes = nullptr);

}  // namespace ransack::columns
