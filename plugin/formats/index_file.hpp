// The index files that lie beside a BAM or a CRAM. Nothing in an index says which file it was made from, and a wrong
// one gives too few records in silence. So one is used only if its name, its age and its offsets all speak for it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "plugin/files/hts_file.hpp"
#include "plugin/formats/input_file.hpp"

namespace ransack::alignment {

using HtsIndex = std::unique_ptr<hts_idx_t, Releaser<hts_idx_destroy>>;
using HtsIterator = std::unique_ptr<hts_itr_t, Releaser<hts_itr_destroy>>;
using HtsRecord = std::unique_ptr<bam1_t, Releaser<bam_destroy1>>;

// Those that exist and are named for `path`, a BAM (Format::bgzf) or a CRAM: x.bam.bai and x.bai, for example.
std::vector<std::string> indexes_beside(const std::string& path, Format format);

// Those of them that are not older than the file.
std::vector<std::string> current_indexes(const InputFile& file);

// Whether the index is older than the file at `path`, by more than if one program had written both.
bool predates(const std::string& index, const std::string& path);

// Whether the index's offsets speak for the BAM at `path`, whatever its age.
bool offsets_fit_bam(const std::string& index, const std::string& path);

// Null unless the index at `path` loads and fits. `hts` reads `file`, is past its header, and is of no use after a
// null.
HtsIndex load_fitting_index(const InputFile& file, const HtsFile& hts, int references, const std::string& path);

}  // namespace ransack::alignment
