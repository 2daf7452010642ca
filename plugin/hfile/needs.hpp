// Which fields of the records a host needs, by what it has told htslib for CRAM's sake.
#pragma once

#include <htslib/hfile.h>

#include <atomic>
#include <cstdint>

#include "ransack/fields.hpp"

namespace ransack::hfile {

// The host's thread writes these while htslib's may be reading ahead.
struct Needs {
    std::atomic<std::uint32_t> declared = kFieldAll;
    std::atomic<std::uint32_t> implied = 0;  // by a query, a filter or an index that is not ours

    [[nodiscard]] std::uint32_t fields() const;
};

// Starts to listen, if the host has libransack-fields. `needs_of` gives null for a file that is not an archive of ours.
void listen_for_needs(Needs* (*needs_of)(hFILE* file));

}  // namespace ransack::hfile
