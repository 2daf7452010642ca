#include "columns/tags/literals/literals.hpp"

#include <algorithm>

#include "columns/models/flows/signals.hpp"
#include "columns/tags/literals/chimeras.hpp"
#include "columns/tags/literals/echoes.hpp"
#include "columns/tags/literals/moves.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"
#include "columns/values/strings/tokens.hpp"

namespace ransack::columns {
namespace {

// Stored in archives. All but the first three and probabilities take the values that suit them, and leave the misfits
// to one of the first three.
enum class LiteralModel : std::uint8_t {
    plain,
    tokens,
    arrays,
    per_base,
    modifications,
    probabilities,
    moves,
    flow_signals,
    moved_hits,
    own_alignment,
    chimeras,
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

struct Choice {
    LiteralModel model = LiteralModel::plain;
    ByteView misfits;  // empty if no special model suits
    FlowOrder flows;
    NumberView ways;  // of chimeras
};

Choice choose_model(Arena& arena, Reads& reads, const TagColumn& column, NumberView records, TextView texts) {
    Choice choice;
    // A model must suit most of the bytes.
    const auto suits = [&](LiteralModel model, auto fits) {
        const MutableBytes misfits = arena.array<std::uint8_t>(texts.size());
        std::int64_t lead = 0;
        for (std::size_t n = 0; n < texts.size(); ++n) {
            misfits[n] = fits(texts[n], reads.length[records[n]]) ? 0 : 1;
            lead += misfits[n] == 0 ? std::ssize(texts[n]) : -std::ssize(texts[n]);
        }
        choice.model = model;
        choice.misfits = lead > 0 ? misfits : ByteView();
        return lead > 0;
    };
    if (lists_modifications(column)) {
        suits(LiteralModel::modifications, [](Text text, std::size_t) { return is_modification_list(text); });
        return choice;
    }
    const std::uint8_t kind = column.key[2];
    const auto per_base = [&](Text text, std::size_t length) {
        return length >= kMinPerBaseLength && is_per_base(text, kind, length) &&
               (kind != 'B' || text[0] == texts[0][0]);
    };
    if (suits(LiteralModel::per_base, per_base)) return choice;
    if (column.is("SA", 'Z')) {
        const auto [misfits, ways] = find_chimeras(arena, reads, records, texts);
        return {LiteralModel::chimeras, misfits, {}, ways};
    }
    if (kind != 'B') {
        const std::optional<Echo> echo = find_echo(reads, records, texts);
        if (!echo) return choice;
        return {echo == Echo::moved_hits ? LiteralModel::moved_hits : LiteralModel::own_alignment,
                find_misfits(arena, reads, *echo, records, texts),
                {},
                {}};
    }
    if (texts[0][0] == 'c' && suits(LiteralModel::moves, is_move_table)) return choice;
    if (is_flow_signals(texts[0])) choice.flows = find_flow_order(reads, records, texts);
    if (!choice.flows.order.empty())
        suits(LiteralModel::flow_signals, [](Text text, std::size_t) { return is_flow_signals(text); });
    return choice;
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
    const Choice choice = choose_model(scratch, reads, column, records, texts);
    if (choice.misfits.empty()) return put_general(writer, column, texts, cuts);

    writer.out.push(static_cast<std::uint8_t>(choice.model));
    put_stream(writer, choice.misfits, cuts);
    const auto [suited, rest] = split_by(scratch, choice.misfits);
    const NumberView owners = pick(scratch, records, suited);
    const TextView special = pick(scratch, texts, suited);
    if (choice.model == LiteralModel::per_base) put_per_base(writer, reads, number, owners, special);
    if (choice.model == LiteralModel::modifications) put_modifications(writer, reads, owners, special);
    if (choice.model == LiteralModel::moves) put_moves(writer, reads, owners, special);
    if (choice.model == LiteralModel::flow_signals) put_flow_signals(writer, reads, choice.flows, owners, special);
    if (choice.model == LiteralModel::chimeras) put_numbers(writer, choice.ways, reads.cuts(owners));
    if (choice.model >= LiteralModel::moved_hits) writer.used(kPredicted);
    put_general(writer, column, pick(scratch, texts, rest), cuts.among(scratch, rest));
}

Texts get_literals(Reader& reader, Reads& reads, std::size_t number, NumberView records) {
    if (reader.skips(records.size())) return {};
    const auto model = static_cast<LiteralModel>(reader.in.byte());
    if (model == LiteralModel::probabilities) return get_probabilities(reader, reads, records);
    if (model < LiteralModel::per_base || model > LiteralModel::chimeras)
        return get_general(reader, model, records.size());
    const ByteView misfits = get_stream(reader, reader.scratch, records.size());
    const auto [suited, rest] = split_by(reader.scratch, misfits);
    const NumberView owners = pick(reader.scratch, records, suited);
    TextView special;
    if (model == LiteralModel::per_base) special = get_per_base(reader, reads, number, owners);
    if (model == LiteralModel::modifications) special = get_modifications(reader, reads, owners);
    if (model == LiteralModel::moves) special = get_moves(reader, reads, owners);
    if (model == LiteralModel::flow_signals) special = get_flow_signals(reader, reads, owners);
    const NumberView ways =
        model == LiteralModel::chimeras ? get_numbers(reader, reader.scratch, owners.size()) : Numbers();
    const TextView general = reader.skips(rest.size())
                                 ? Texts()
                                 : get_general(reader, static_cast<LiteralModel>(reader.in.byte()), rest.size());
    const Texts texts = reader.keep.array<Text>(records.size());
    for (std::size_t n = 0; n < special.size(); ++n) texts[suited[n]] = special[n];
    for (std::size_t n = 0; n < rest.size(); ++n) texts[rest[n]] = general[n];
    if (model == LiteralModel::chimeras) {
        fill_chimeras(reader, reads, records, {misfits, ways}, texts);
    } else if (model >= LiteralModel::moved_hits) {
        const Echo echo = model == LiteralModel::moved_hits ? Echo::moved_hits : Echo::own_alignment;
        fill_echoes(reader, reads, echo, records, misfits, texts);
    }
    return texts;
}

}  // namespace ransack::columns
