// The options that several commands share, and what they mean.
#pragma once

#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/files/files.hpp"
#include "plugin/formats/reader.hpp"
#include "plugin/formats/writer.hpp"
#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

Option output_option(std::string help = "write to OUT (default: standard output)");
Option force_option();
Option reference_option(std::string help =
                            "the FASTA reference of CRAM input, or of an archive made with --against; also gives @SQ "
                            "lines to SAM that has none");
Option bed_option();
Option cram_version_option();
Option threads_option();
Option quiet_option();

unsigned thread_count(const Arguments& arguments);
alignment::InputOptions input_options(const Arguments& arguments, const alignment::InputFile& in,
                                      bool writes_cram = false);
alignment::CramOptions cram_options(const Arguments& arguments, const alignment::InputOptions& input);

// Protects the first operand, the reference and the BED file.
alignment::OutputOptions output_options(const Arguments& arguments, bool binary);
std::string output_path(const Arguments& arguments);

// After a BAM (Format::bgzf) or a CRAM is committed: says if htslib would take an earlier file's index for it, unless
// `fits` vouches for that index.
void warn_of_old_indexes(const Arguments& arguments, const alignment::OutputFile& out, alignment::Format format,
                         const std::function<bool(const std::string& index)>& fits = {});

// The operands after the first.
std::vector<std::string> regions(const Arguments& arguments);

// In lower case, without its dot; empty if the file's name has none.
std::string extension_of(std::string_view path);

// Throws an error that says what the file is instead.
void require_format(const alignment::InputFile& in, std::initializer_list<alignment::Format> formats,
                    std::string_view wanted);

}  // namespace ransack::cli
