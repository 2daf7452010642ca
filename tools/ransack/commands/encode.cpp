#include "plugin/files/file_error.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

CodecOptions codec_options(const Arguments& arguments) {
    CodecOptions options;
    if (const auto method = find_method(arguments.method)) options.method = method->method;
    if (!arguments.order.empty()) options.order = arguments.order == "0" ? Order::zero : Order::one;
    if (arguments.raw && !options.method) {
        throw UsageError("--raw needs a --method other than auto, because a bare stream does not say what coded it");
    }
    return options;
}

void write_blocks(InputFile& in, OutputFile& out, const CodecOptions& options) {
    BlockWriter writer([&](ByteView block) { out.write(block); }, options);
    for (Buffer piece; append_from(in, kDefaultBlockBytes, piece) > 0; piece.clear()) writer.write(piece.view());
    writer.finish();
}

int run(const Arguments& arguments) {
    const CodecOptions options = codec_options(arguments);
    InputFile in(arguments.operands[0]);
    OutputFile out(output_path(arguments), output_options(arguments, true));
    Progress progress(arguments, "encoding");
    progress.follow(in);
    about(in.name(), [&] {
        if (!arguments.raw) return write_blocks(in, out, options);
        out.write(encode_stream(read_whole(in, kMaxBlockBytes).view(), options).bytes);
    });
    out.commit();
    return kExitDone;
}

}  // namespace

Command encode_command() {
    return {
        "encode",
        "compress any file as CRAM blocks",
        {"IN"},
        {"Compresses any file as a series of standard CRAM blocks (method, content type, id, sizes, data, CRC32), in "
         "bounded memory. The method auto picks a CRAM method, its order and its transforms from the data.",
         "tans and adaptive are not CRAM methods: only Ransack reads them, and auto never picks them."},
        {{'m', "method", &Arguments::method, "M", "the codec (default: auto)", method_names(true)},
         {0,
          "order",
          &Arguments::order,
          "N",
          "how many earlier bytes predict a byte, where the method can choose (default: from the data)",
          {"0", "1"}},
         {0, "raw", &Arguments::raw, "", "write one bare codec stream, with no block around it and no checksum"},
         output_option(),
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Compress a column of qualities", "ransack columns -c QUAL sample.bam | ransack encode -o quals.rans -"},
         {"Write a bare order-1 stream", "ransack encode --method ransNx16 --order 1 --raw -o ref.nx16 ref.fa"}},
        run,
    };
}

}  // namespace ransack::cli
