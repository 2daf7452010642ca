// The context coder: rANS over at most 256 static tables, which a map picks by features of the symbols just coded and
// of side information. docs/format-columns.md has the layout.
#pragma once

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "columns/context/planes.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

// Appends `symbols`, which is not empty, without its length. `planes` may be null if the rule reads none.
void context_encode(Arena& arena, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out);

// Decodes a whole stream of exactly symbols.size() symbols.
void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols);

}  // namespace ransack::columns
