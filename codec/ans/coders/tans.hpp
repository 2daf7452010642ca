// Tabled ANS, order 0: a state machine whose steps are look-ups, shifts and sums. docs/coders.md gives the format.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"

namespace ransack::ans {

// `data` is shorter than 2^31 bytes. The stream does not hold its size.
void tans_append(ByteView data, Buffer& out);

// Throws truncated or corrupt unless the stream holds exactly out.size() bytes.
void tans_decode(ByteView stream, MutableBytes out);

}  // namespace ransack::ans
