// Finds the engine that made a BGZF block, by deflating its data again and comparing.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "plugin/formats/bgzf/block.hpp"
#include "plugin/formats/original/engines.hpp"

struct libdeflate_decompressor;

namespace ransack::alignment {

// Puts `engine` first in `engines`, adding it if it is new.
void prefer(Engine engine, std::vector<Engine>& engines);

// For one thread at a time.
class Prover {
public:
    Prover();

    // The block's data, valid until the next call; nothing if it does not inflate.
    std::optional<ByteView> inflate(const BgzfBlock& block);

    // Tries the `known` engines in turn and then all others, and prefers the one that fits from then on. Library::none
    // if none fits, or if the block is so short that keeping it costs less than depending on a library.
    Engine identify(const BgzfBlock& block, ByteView data, std::vector<Engine>& known);

    // Whether a block of this engine is one that nothing here can make.
    static bool is_odd(const BgzfBlock& block, Engine engine) {
        return engine.library == Library::none && block.body().size() > kShortBodyBytes;
    }

private:
    static constexpr std::size_t kShortBodyBytes = 32;

    std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater_;
    Buffer data_;
    Deflaters deflaters_;
};

}  // namespace ransack::alignment
