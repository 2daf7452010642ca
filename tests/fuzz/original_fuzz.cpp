// Any bytes as a BGZF file, which must be refused or come back exactly, and as a recipe, which must make nothing but
// the file that its MD5 names.
#include <cstdlib>

#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/original/recorder.hpp"
#include "plugin/formats/original/restorer.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;
using namespace ransack::alignment;
using test::error_of;

constexpr std::size_t kMostRead = std::size_t{1} << 20;

void require(bool holds) {
    if (!holds) std::abort();
}

Buffer restored(ByteView recipe, ByteView stream) {
    Buffer file;
    Restorer restorer(recipe, 1, [&](ByteView blocks) { file.append(blocks); });
    restorer.write(stream.first(stream.size() / 3));
    restorer.write(stream.subspan(stream.size() / 3));
    restorer.finish();
    return file;
}

// Returns whether it is one.
bool try_as_file(ByteView file, Buffer& stream, Buffer& recipe) {
    const auto record = [&] {
        MemorySource source(file);
        Recorder recorder(source, {}, 1);
        if (append_from(*open_bgzf(recorder, 1), kMostRead, stream) < kMostRead) recipe = recorder.finish();
    };
    if (error_of(record) || recipe.empty()) return false;
    require(as_text(restored(recipe.view(), stream.view()).view()) == as_text(file));
    return true;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const ByteView input(data, size);
    Buffer stream;
    Buffer recipe;
    if (!try_as_file(input, stream, recipe)) {
        error_of([&] { restored(input, input); });
        return 0;
    }
    // The gzip header's time is free for the fuzzer to choose, so it says which byte of the recipe to damage.
    recipe[load<std::uint16_t>(data + 4) % recipe.size()] ^= data[6];
    error_of([&] { require(as_text(restored(recipe.view(), stream.view()).view()) == as_text(input)); });
    return 0;
}
