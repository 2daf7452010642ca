#include "columns/tags/literals/moves.hpp"

#include <algorithm>

#include "columns/models/cycles.hpp"
#include "columns/tags/literals/literals.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMovesAt = kArrayHead + 1;

}  // namespace

bool is_move_table(Text value, std::size_t read_length) {
    if (value[0] != 'c' || value.size() <= kMovesAt + read_length || value[kMovesAt] != 1) return false;
    std::uint8_t seen = 0;
    std::uint32_t moves = 0;
    for (const std::uint8_t step : value.subspan(kMovesAt)) {
        seen |= step;
        moves += step;
    }
    return seen == 1 && moves == read_length;
}

void put_moves(Writer& writer, Reads& reads, NumberView records, TextView texts) {
    writer.used(kPerBase);
    BasePlanes planes(writer.scratch, reads, records);
    planes.offered = per_base_fields(true);
    List<std::uint8_t> strides(writer.scratch, texts.size());
    const Numbers stays = writer.scratch.array<std::uint32_t>(planes.size());
    std::uint32_t* stay = stays.data();
    for (const Text text : texts) {
        strides.push(text[kArrayHead]);
        std::uint32_t steps = 0;
        for (const std::uint8_t moved : text.subspan(kMovesAt + 1)) {
            *stay = steps;
            stay += moved;
            steps = moved != 0 ? 0 : steps + 1;
        }
        *stay++ = steps;
    }
    put_stream(writer, strides.span(), reads.cuts(records));
    put_numbers(writer, stays, planes.cuts(), &planes);
}

Texts get_moves(Reader& reader, Reads& reads, NumberView records) {
    BasePlanes planes(reader.scratch, reads, records);
    const ByteView strides = get_stream(reader, reader.scratch, records.size());
    Queue stays(get_numbers(reader, reader.scratch, planes.size(), &planes));
    const Texts texts = reader.keep.array<Text>(records.size());
    for (std::size_t n = 0; n < records.size(); ++n) {
        const NumberView own = stays.take(reads.length[records[n]]);
        const std::size_t steps = reader.claim_sum(own) + own.size();
        const MutableBytes value = reader.keep.filled<std::uint8_t>(kMovesAt + steps);
        value[0] = 'c';
        store(&value[1], static_cast<std::uint32_t>(steps + 1));
        value[kArrayHead] = strides[n];
        std::size_t at = kMovesAt;
        for (const std::uint32_t stay : own) {
            value[at] = 1;
            at += std::size_t{stay} + 1;
        }
        texts[n] = value;
    }
    return texts;
}

}  // namespace ransack::columns
