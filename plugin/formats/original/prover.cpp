#include "plugin/formats/original/prover.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <new>

#include "plugin/files/text.hpp"

namespace ransack::alignment {

void prefer(Engine engine, std::vector<Engine>& engines) {
    std::erase(engines, engine);
    engines.insert(engines.begin(), engine);
}

Prover::Prover() : inflater_(libdeflate_alloc_decompressor(), libdeflate_free_decompressor) {
    if (!inflater_) throw std::bad_alloc();
}

std::optional<ByteView> Prover::inflate(const BgzfBlock& block) {
    data_.resize(block.data_bytes());
    const ByteView body = block.body();
    const auto result =
        libdeflate_deflate_decompress(inflater_.get(), body.data(), body.size(), data_.data(), data_.size(), nullptr);
    return result == LIBDEFLATE_SUCCESS ? std::optional(data_.view()) : std::nullopt;
}

Engine Prover::identify(const BgzfBlock& block, ByteView data, std::vector<Engine>& known) {
    const ByteView body = block.body();
    const auto fits = [&](Engine engine) { return as_text(deflaters_.deflate(engine, data)) == as_text(body); };
    if (const auto pieces = stored_pieces(body)) return {pieces->empty() ? Library::stored : Library::stored_in_pieces};
    if (body.size() <= kShortBodyBytes) return {};

    const auto is_new_and_fits = [&](Engine engine) { return std::ranges::count(known, engine) == 0 && fits(engine); };
    Engine found;
    if (const auto usual = std::ranges::find_if(known, fits); usual != known.end()) {
        found = *usual;
    } else if (const auto other = std::ranges::find_if(library_engines(), is_new_and_fits);
               other != library_engines().end()) {
        found = *other;
    } else {
        return {};
    }
    prefer(found, known);
    return found;
}

}  // namespace ransack::alignment
