#include "columns/tags/literals.hpp"

#include <algorithm>

#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"
#include "columns/values/tokens.hpp"

namespace ransack::columns {
namespace {

// Stored in archives.
enum class LiteralModel : std::uint8_t {
    plain,
    tokens,
    arrays,
    per_base,  // these two take the values that suit them, and leave the rest to one of the first three
    modifications,
    probabilities,
};

constexpr std::size_t kMinPerBaseLength = 24;

bool lists_modifications(const TagColumn& column) { return column.is("MM", 'Z') || column.is("Mm", 'Z'); }

void put_general(Writer& writer, const TagColumn& column, TextView texts, const Cuts& cuts) {
    const auto begin = [&](LiteralModel model) { writer.out.push(static_cast<std::uint8_t>(model)); };
    if (column.key[2] == 'B' && !texts.empty()) {
        begin(LiteralModel::arrays);
        put_arrays(writer, texts, cuts);
    } else if (suits_tokens(writer.scratch, texts)) {
        begin(LiteralModel::tokens);
        put_tokens(writer, texts, cuts);
    } else {
        begin(LiteralModel::plain);
        put_plain(writer, texts, cuts);
    }
}

Texts get_general(Reader& reader, LiteralModel model, std::size_t count) {
    if (model == LiteralModel::plain) return get_plain(reader, count);
    if (model == LiteralModel::tokens) return get_tokens(reader, count);
    if (model == LiteralModel::arrays) return get_arrays(reader, count);
    fail_needs_newer("an unknown model of tag values");
}

// The values whose bit is clear, and those whose bit is set.
std::array<Numbers, 2> split_by(Arena& arena, ByteView bits) {
    return {indices_where(arena, bits.size(), [&](std::size_t i) { return bits[i] == 0; }),
            indices_where(arena, bits.size(), [&](std::size_t i) { return bits[i] != 0; })};
}

}  // namespace

void put_literals(Writer& writer, Reads& reads, std::size_t number, NumberView records, TextView texts) {
    Arena& scratch = writer.scratch;
    const TagColumn& column = reads.tags[number];
    const Cuts cuts = reads.cuts(records);
    if (texts.empty()) return put_general(writer, column, texts, cuts);
    if (column.is("ML", 'B') || column.is("Ml", 'B')) {
        const auto mm =
            static_cast<std::size_t>(std::ranges::find_if(reads.tags, lists_modifications) - reads.tags.begin());
        if (mm < number && put_probabilities(writer, reads, mm, records, texts,
                                             static_cast<std::uint8_t>(LiteralModel::probabilities)))
            return;
    }
    const bool modifications = lists_modifications(column);
    const MutableBytes unsuited = scratch.array<std::uint8_t>(texts.size());
    std::size_t suited_bytes = 0;
    std::size_t bytes = 0;
    for (std::size_t i = 0; i < texts.size(); ++i) {
        const std::size_t length = reads.length[records[i]];
        const bool suited = modifications
                                ? is_modification_list(texts[i])
                                : length >= kMinPerBaseLength && is_per_base(texts[i], column.key[2], length) &&
                                      (column.key[2] != 'B' || texts[i][0] == texts[0][0]);
        unsuited[i] = suited ? 0 : 1;
        suited_bytes += suited ? texts[i].size() : 0;
        bytes += texts[i].size();
    }
    if (2 * suited_bytes <= bytes) return put_general(writer, column, texts, cuts);

    writer.out.push(static_cast<std::uint8_t>(modifications ? LiteralModel::modifications : LiteralModel::per_base));
    put_stream(writer, unsuited, cuts);
    const auto [suited, rest] = split_by(scratch, unsuited);
    if (modifications) {
        put_modifications(writer, reads, pick(scratch, records, suited), pick(scratch, texts, suited));
    } else {
        put_per_base(writer, reads, number, pick(scratch, records, suited), pick(scratch, texts, suited));
    }
    put_general(writer, column, pick(scratch, texts, rest), cuts.among(scratch, rest));
}

Texts get_literals(Reader& reader, Reads& reads, std::size_t number, NumberView records) {
    if (reader.skips(records.size())) return {};
    const auto model = static_cast<LiteralModel>(reader.in.byte());
    if (model == LiteralModel::probabilities) return get_probabilities(reader, reads, records);
    if (model != LiteralModel::per_base && model != LiteralModel::modifications) {
        return get_general(reader, model, records.size());
    }
    const auto [suited, rest] = split_by(reader.scratch, get_stream(reader, reader.scratch, records.size()));
    const NumberView owners = pick(reader.scratch, records, suited);
    const TextView special = model == LiteralModel::per_base ? get_per_base(reader, reads, number, owners)
                                                             : get_modifications(reader, reads, owners);
    const TextView general = reader.skips(rest.size())
                                 ? Texts()
                                 : get_general(reader, static_cast<LiteralModel>(reader.in.byte()), rest.size());
    const Texts texts = reader.keep.array<Text>(records.size());
    for (std::size_t n = 0; n < suited.size(); ++n) texts[suited[n]] = special[n];
    for (std::size_t n = 0; n < rest.size(); ++n) texts[rest[n]] = general[n];
    return texts;
}

}  // namespace ransack::columns
