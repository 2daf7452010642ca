// Shows that the plugin ran. When RANSACK_PLUGIN_STATS names a file, or is "-" for standard error, a process that made
// any call appends one line to it as the plugin unloads.
#pragma once

namespace ransack::htscodecs {

enum class Call { encode4x8, decode4x8, encodeNx16, decodeNx16 };

// For a call that succeeded.
void count_call(Call call);

}  // namespace ransack::htscodecs
