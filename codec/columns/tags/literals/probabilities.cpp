// ML: a probability for each modification that MM lists. MM gives their number, and which of them share a base, as 5mC
// and 5hmC do. Those are coded in layers, each given the one before.
#include <algorithm>

#include "columns/tags/literals/literals.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxLayers = 4;

// The probabilities of one modification code in one list.
struct Run {
    std::uint32_t value;
    std::uint32_t first;  // among the value's elements
    std::uint32_t step;
    std::uint32_t count;
    std::uint32_t skips;  // where its list's numbers are kept
    std::uint8_t code;
    std::uint8_t layer;  // a run above 0 has the same bases as the run before it
};

// The letters after the base and the strand. A ChEBI number counts as one.
std::uint32_t codes_in(Text head) {
    const auto is_letter = [](std::uint8_t byte) { return static_cast<unsigned>((byte | 0x20) - 'a') < 26; };
    return std::max(1U, static_cast<std::uint32_t>(
                            std::ranges::count_if(head.subspan(std::min<std::size_t>(head.size(), 2)), is_letter)));
}

class Layout {
public:
    // False if a record has no MM that parses, or they call for more than `most` probabilities.
    bool read(Reads& reads, std::size_t mm, NumberView records, std::size_t most) {
        const TagColumn& column = reads.tag(mm);
        const NumberView index = reads.index_of(mm);
        std::vector<std::uint32_t> skips;
        std::vector<std::uint32_t> before;
        for (const std::uint32_t record : records) {
            if (index[record] == kNone || column.numeric()) return false;
            sizes.push_back(0);
            before.clear();
            for (Text rest = column.texts[index[record]]; !rest.empty(); skips.swap(before)) {
                const std::size_t left = rest.size();
                const Text head = take_modification_list(rest, skips);
                const std::uint64_t elements = std::uint64_t{codes_in(head)} * skips.size();
                if (rest.size() == left || elements > most) return false;
                most -= elements;
                if (!skips.empty()) add_list(head, skips, skips == before);
            }
        }
        return true;
    }

    // Calls code(runs, size, planes) for each layer. element(run, n) must be known for the layers below.
    template <class Element, class Code>
    void each_layer(Arena& arena, Element element, Code code) const {
        for (std::uint8_t layer = 0; layer < kMaxLayers; ++layer) {
            const Arena::Scope scope(arena);
            std::vector<const Run*> members;
            std::size_t size = 0;
            for (const Run& run : runs_) {
                if (run.layer != layer) continue;
                members.push_back(&run);
                size += run.count;
            }
            const MutableBytes codes = arena.array<std::uint8_t>(size);
            const MutableBytes skipped = arena.array<std::uint8_t>(size);
            const MutableBytes below = arena.array<std::uint8_t>(size);
            std::size_t at = 0;
            for (const Run* run : members) {
                std::fill_n(&codes[at], run->count, run->code);
                std::copy_n(&skips_[run->skips], run->count, &skipped[at]);
                for (std::size_t n = 0; n < run->count; ++n, ++at) {
                    below[at] = layer != 0 ? element(run[-1], n) : n + 1 < run->count ? skips_[run->skips + n + 1] : 0;
                }
            }
            ArrayPlanes planes{codes, skipped, below};
            code(members, size, planes);
        }
    }

    std::vector<std::uint32_t> sizes;

private:
    void add_list(Text head, NumberView skips, bool same_bases) {
        const std::uint32_t codes = codes_in(head);
        const auto count = static_cast<std::uint32_t>(skips.size());
        const std::uint32_t digest = hash_text(head);
        for (std::uint32_t code = 0; code < codes; ++code) {
            const std::size_t layer = code > 0 || same_bases ? (runs_.back().layer + 1) % kMaxLayers : 0;
            runs_.push_back({static_cast<std::uint32_t>(sizes.size() - 1), sizes.back() + code, codes, count,
                             static_cast<std::uint32_t>(skips_.size()), static_cast<std::uint8_t>(digest + code),
                             static_cast<std::uint8_t>(layer)});
        }
        for (const std::uint32_t skip : skips) skips_.push_back(static_cast<std::uint8_t>(std::min(skip, 255U)));
        sizes.back() += codes * count;
    }

    std::vector<Run> runs_;
    Bytes skips_;
};

}  // namespace

bool put_probabilities(Writer& writer, Reads& reads, std::size_t mm, NumberView records, TextView texts,
                       std::uint8_t model) {
    std::size_t bytes = 0;
    for (const Text text : texts) bytes += text.size();
    Layout layout;
    const auto fits = [](Text text, std::uint32_t size) { return text[0] == 'C' && text.size() == kArrayHead + size; };
    if (!layout.read(reads, mm, records, bytes) || !std::ranges::equal(texts, layout.sizes, fits)) return false;
    writer.used(kModifications);
    writer.out.push(model);
    writer.out.push(static_cast<std::uint8_t>(mm));
    const auto element = [&](const Run& run, std::size_t n) {
        return texts[run.value][kArrayHead + run.first + n * run.step];
    };
    const Cuts values = reads.cuts(records);
    layout.each_layer(writer.scratch, element,
                      [&](const std::vector<const Run*>& runs, std::size_t size, Planes& planes) {
                          List<std::uint8_t> symbols(writer.scratch, size);
                          auto run = runs.begin();
                          const Cuts cuts = values.derive(writer.scratch, [&](std::size_t page) {
                              for (; run != runs.end() && (*run)->value < values.end(page); ++run) {
                                  for (std::size_t n = 0; n < (*run)->count; ++n) symbols.push(element(**run, n));
                              }
                              return symbols.size();
                          });
                          put_stream(writer, symbols.span(), cuts, &planes);
                      });
    return true;
}

Texts get_probabilities(Reader& reader, Reads& reads, NumberView records) {
    Layout layout;
    if (!layout.read(reads, reader.in.byte(), records, reader.budget.raw_bytes)) fail_corrupt("ML does not match MM");
    std::uint8_t* at =
        reader.keep.array<std::uint8_t>(reader.claim_sum(layout.sizes) + kArrayHead * records.size()).data();
    const Texts texts = reader.keep.array<Text>(records.size());
    const std::span<std::uint8_t*> elements = reader.scratch.array<std::uint8_t*>(records.size());
    for (std::size_t value = 0; value < records.size(); at += texts[value++].size()) {
        at[0] = 'C';
        store(at + 1, layout.sizes[value]);
        texts[value] = {at, kArrayHead + layout.sizes[value]};
        elements[value] = at + kArrayHead;
    }
    const auto element = [&](const Run& run, std::size_t n) -> std::uint8_t& {
        return elements[run.value][run.first + n * run.step];
    };
    layout.each_layer(reader.scratch, element,
                      [&](const std::vector<const Run*>& runs, std::size_t size, Planes& planes) {
                          const std::uint8_t* symbol = get_stream(reader, reader.scratch, size, &planes).data();
                          for (const Run* run : runs) {
                              for (std::size_t n = 0; n < run->count; ++n) element(*run, n) = *symbol++;
                          }
                      });
    return texts;
}

}  // namespace ransack::columns
