// The static program of `make portable` is linked from the same objects as any other, and from plugin/portable.
#pragma once

namespace ransack {

// What that program lacks. Only it defines this.
[[gnu::weak, gnu::visibility("hidden")]] const char* portable_lacks();

inline bool is_portable() { return portable_lacks != nullptr; }

}  // namespace ransack
