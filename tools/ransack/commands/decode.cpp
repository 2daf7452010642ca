#include <algorithm>

#include "plugin/files/file_error.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

// Data that no codec shrinks comes out a little longer.
constexpr std::size_t kMaxStreamBytes = kMaxBlockBytes + kMaxBlockBytes / 4;

bool is_control(std::uint8_t byte) { return byte < ' ' && (byte < '\t' || byte > '\r'); }

void decode(InputFile& in, OutputFile& out, const Arguments& arguments) {
    const auto write = [&, terminal = out.is_terminal()](ByteView data) {
        if (terminal && std::ranges::any_of(data, is_control)) out.refuse_terminal();
        out.write(data);
    };
    if (const auto method = find_method(arguments.method)) {
        return write(decode_stream(method->method, read_whole(in, kMaxStreamBytes).view(), kMaxBlockBytes));
    }
    // Another writer's blocks may look like nothing that we know.
    require_format(in, {Format::blocks, Format::other}, "a file of CRAM blocks");
    BlockReader reader = block_reader(in);
    while (const auto data = reader.next()) write(*data);
}

int run(const Arguments& arguments) {
    if (arguments.raw && arguments.method.empty()) throw UsageError("--raw needs the --method that wrote the stream");
    if (!arguments.raw && !arguments.method.empty())
        throw UsageError("--method goes with --raw: blocks name their own");
    InputFile in(arguments.operands[0]);
    OutputFile out(output_path(arguments), output_options(arguments, false));
    Progress progress(arguments, "decoding", &out);
    progress.follow(in);
    about(in.name(), [&] { decode(in, out, arguments); });
    out.commit();
    return kExitDone;
}

}  // namespace

Command decode_command() {
    return {
        "decode",
        "restore what encode or split wrote",
        {"IN"},
        {"Restores a file of CRAM blocks, in bounded memory, and checks each block's CRC32. It prints a column file "
         "from split as one value a line."},
        {{'m', "method", &Arguments::method, "M", "the codec of a --raw stream", method_names(false)},
         {0, "raw", &Arguments::raw, "", "read one bare codec stream"},
         output_option(),
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Restore a file", "ransack decode -o quals.txt quals.rans"},
         {"Read a bare stream", "ransack decode --method ransNx16 --raw ref.nx16"}},
        run,
    };
}

}  // namespace ransack::cli
