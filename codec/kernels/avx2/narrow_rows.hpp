// Decodes rows of 16 lanes. So few lanes cannot hide latency, so the states stay in registers. Most such streams are
// nearly constant given their contexts: a row first tries each context's commonest symbol, which takes no table.
#pragma once

#include <immintrin.h>

#include "kernels/generic/context_rows.hpp"
#include "kernels/generic/unit_shuffles.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

class NarrowDecoder {
public:
    // A row's contexts are bytes.
    static bool suits(const ContextRule& rule, const DecodingTables& tables) {
        return rule.lanes == 16 && tables.contexts <= 256;
    }

    static const uint8_t* decode(const ContextRule& rule, LaneHistory& history, const Tile& tile,
                                 const DecodingTables& tables, uint32_t* states, const uint8_t* in, const uint8_t* end,
                                 uint8_t* symbols) {
        const Recipe recipe(rule, history, tile);
        const auto run = tables.count == 1                 ? decode_with<Contexts::none>
                         : tables.contexts <= kFewContexts ? decode_with<Contexts::few>
                                                           : decode_with<Contexts::many>;
        return run(recipe, history, tile.rows, tables, states, in, end, symbols);
    }

private:
    using Lanes = uint32_t __attribute__((vector_size(32)));
    using Bytes = uint8_t __attribute__((vector_size(16)));

    struct ByteSteps {
        using Lanes = Bytes;

        static Bytes look_up(const void* table, Bytes indices) {
            return Bytes(_mm_shuffle_epi8(load_vector<__m128i>(table), __m128i(indices)));
        }
    };
    using Features = Row<ByteSteps, 16>;

    enum class Contexts { none, few, many };

    static Bytes contexts_of(const Recipe& recipe, const LaneHistory& history, size_t row) {
        Bytes contexts{};
#pragma GCC unroll 1
        for (unsigned f = 0; f < recipe.count; ++f) {
            Bytes levels;
            Features::read(recipe.stages[f], history, row, &levels);
            Features::quantise(recipe.stages[f], &levels);
            contexts = Bytes(Features::Pairs(contexts) * recipe.stages[f].levels) + levels;
        }
        return contexts;
    }

    // For the eight contexts in the low half.
    static Lanes commonest(const DecodingTables& tables, __m128i contexts) {
        const __m256i places = _mm256_cvtepu8_epi32(contexts);
        const auto among = [&](size_t first) {
            return __m256(_mm256_permutevar8x32_epi32(load_vector<__m256i>(tables.commonest + first), places));
        };
        return Lanes(_mm256_blendv_ps(among(0), among(8), __m256(_mm256_slli_epi32(places, 28))));
    }

    // Sets the top bit of each lane whose entry does not own its slot.
    static Lanes misses(Lanes entries, Lanes slots, uint32_t last_slot) {
        const Lanes rank = slots - (entries >> 8 & 0xfff);
        return rank | (last_slot - (entries >> 20) - rank);
    }

    template <class Entry>
    [[gnu::always_inline]] static Lanes collect(size_t first, Entry entry) {
        const auto four = [&](size_t at) {
            const __m128i low = _mm_insert_epi32(_mm_cvtsi32_si128(entry(at)), entry(at + 1), 1);
            return _mm_unpacklo_epi64(low, _mm_insert_epi32(_mm_cvtsi32_si128(entry(at + 2)), entry(at + 3), 1));
        };
        return Lanes(_mm256_setr_m128i(four(first), four(first + 4)));
    }

    template <Contexts kContexts>
    [[gnu::always_inline]] static void look_up(const DecodingTables& tables, const uint8_t* only, Bytes contexts,
                                               const Lanes (&slots)[2], Lanes (&entries)[2]) {
        struct alignas(32) {
            uint32_t slots[16];
            uint8_t contexts[16];
        } spilled;
        std::memcpy(spilled.slots, &slots[0], sizeof(Lanes));
        std::memcpy(spilled.slots + 8, &slots[1], sizeof(Lanes));
        std::memcpy(spilled.contexts, &contexts, sizeof contexts);
        asm("" : "+m"(spilled));  // loads are cheaper than extracts
        const auto entry = [&](size_t lane) {
            const uint8_t* table =
                kContexts == Contexts::none ? only : tables.owners[tables.map[spilled.contexts[lane]] >> kGuessBits];
            return static_cast<int>(owning_entry(table, spilled.slots[lane]));
        };
        entries[0] = collect(0, entry);
        entries[1] = collect(8, entry);
    }

    static Lanes too_low(Lanes x) {
        return Lanes(_mm256_cmpgt_epi32(_mm256_set1_epi32(kContextLowerBound), __m256i(x)));
    }

    static unsigned signs(Lanes lanes) { return _mm256_movemask_ps(__m256(lanes)); }

    static Lanes refill(Lanes x, const uint8_t*& in) {
        const size_t mask = signs(too_low(x));
        const __m256i words = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_vector<__m128i>(in)),
                                                  load_vector<__m256i>(kRefillShuffles.by_mask[mask]));
        in += 2 * _mm_popcnt_u64(mask);
        return x << (too_low(x) & 16) | Lanes(words);
    }

    static void put_symbols(const Lanes (&entries)[2], uint8_t* out) {
        const __m256i pairs = _mm256_packus_epi32(__m256i(entries[0] & 0xff), __m256i(entries[1] & 0xff));
        const __m128i fours = _mm_packus_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
        _mm_storeu_si128(reinterpret_cast<__m128i*>(out), _mm_shuffle_epi32(fours, 0xd8));
    }

    template <Contexts kContexts>
    static const uint8_t* decode_with(const Recipe& recipe, LaneHistory& history, size_t rows,
                                      const DecodingTables& tables, uint32_t* states, const uint8_t* in,
                                      const uint8_t* end, uint8_t* symbols) {
        const uint32_t last_slot = (1U << tables.bits) - 1;
        const Lanes bits = Lanes{} + tables.bits;
        const uint8_t* const only = tables.owners[0];
        const Lanes usual = Lanes{} + tables.commonest[0];
        Lanes x[2] = {load_vector<Lanes>(states), load_vector<Lanes>(states + 8)};
        for (size_t row = 0; row < rows && in <= end; ++row, symbols += 16) {
            const Bytes contexts = kContexts == Contexts::none ? Bytes{} : contexts_of(recipe, history, row);
            const Lanes slots[2] = {x[0] & last_slot, x[1] & last_slot};
            Lanes entries[2] = {usual, usual};
            if constexpr (kContexts == Contexts::few) {
                entries[0] = commonest(tables, __m128i(contexts));
                entries[1] = commonest(tables, _mm_srli_si128(__m128i(contexts), 8));
            }
            const bool missed = kContexts == Contexts::many || signs(misses(entries[0], slots[0], last_slot) |
                                                                     misses(entries[1], slots[1], last_slot)) != 0;
            if (missed) look_up<kContexts>(tables, only, contexts, slots, entries);
            x[0] -= (entries[0] >> 8 & 0xfff) + (x[0] >> bits) * (entries[0] >> 20);
            x[1] -= (entries[1] >> 8 & 0xfff) + (x[1] >> bits) * (entries[1] >> 20);
            if (missed || signs(too_low(x[0]) | too_low(x[1])) != 0) {
                x[0] = refill(x[0], in);
                x[1] = refill(x[1], in);
            }
            put_symbols(entries, symbols);
            if (kContexts != Contexts::none && recipe.with_history) Features::remember(recipe, history, symbols);
        }
        std::memcpy(states, &x[0], sizeof(Lanes));
        std::memcpy(states + 8, &x[1], sizeof(Lanes));
        return in;
    }
};

// The loops of Steps, with the narrow decoder where it suits.
template <class Steps>
constexpr ContextLoops kLoopsWithNarrow = [] {
    ContextLoops loops = kContextLoops<Steps>;
    loops.decode = [](const ContextRule& rule, LaneHistory& history, const Tile& tile, const DecodingTables& tables,
                      uint32_t* states, const uint8_t* in, const uint8_t* end, uint8_t* symbols) {
        return NarrowDecoder::suits(rule, tables)
                   ? NarrowDecoder::decode(rule, history, tile, tables, states, in, end, symbols)
                   : decode_rows<Steps>(rule, history, tile, tables, states, in, end, symbols);
    };
    return loops;
}();

}  // namespace
}  // namespace ransack::kernels
