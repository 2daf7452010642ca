// Sizes above which input is refused with ErrorKind::too_large. A later release may raise them, never lower them.
#pragma once

#include <cstddef>

namespace ransack {

// One BAM record, with its length field. A 5 Mb read with 16-bit kinetics on both strands takes 48 MB.
inline constexpr std::size_t kMaxRecordBytes = std::size_t{256} << 20;

// The records of one slice. The writer cuts slices far smaller, but a long record makes a slice of its own.
inline constexpr std::size_t kMaxSliceBytes = kMaxRecordBytes;

// The pages of one slice. The writer starts another slice there.
inline constexpr std::size_t kMaxSlicePages = 4096;

// A BAM header: its text and its list of references. Three million @SQ lines with checksums take about 300 MB.
inline constexpr std::size_t kMaxHeaderBytes = std::size_t{1} << 30;

// The most references that such a header can list.
inline constexpr std::size_t kMaxReferences = kMaxHeaderBytes / 9;

// An archive's index, before compression: about 12 bytes a page, and 8 for each reference that has records.
inline constexpr std::size_t kMaxIndexBytes = std::size_t{1} << 30;

// The stored bytes of a header, a slice or an index. A reader allocates them only as they arrive.
inline constexpr std::size_t kMaxFrameBytes = std::size_t{2} << 30;

}  // namespace ransack
