// Lists of strings: first their repeats are taken out, then a model codes the rest. Counts are the caller's to store.
#pragma once

#include "columns/context/planes.hpp"
#include "columns/values/io.hpp"
#include "columns/values/strings/repeats.hpp"
#include "columns/values/text.hpp"

namespace ransack::columns {

// Lengths, then all the bytes with their places in their strings as side information. Results are in reader.keep.
void put_plain(Writer& writer, TextView texts, const Cuts& cuts);
Texts get_plain(Reader& reader, std::size_t count);

// Repeats, then the rest plain.
void put_strings(Writer& writer, TextView texts, const Cuts& cuts, Planes* planes = nullptr);
Texts get_strings(Reader& reader, std::size_t count, Planes* planes = nullptr);

// As tokens if they suit them, and otherwise plain.
void put_spelt(Writer& writer, TextView texts, const Cuts& cuts);
Texts get_spelt(Reader& reader, std::size_t count);

// Strings that the pages of a slice share. `wanted` is as for Reader::shared().
void put_dictionary(Writer& writer, TextView texts);
TextView get_dictionary(Reader& reader, bool wanted);

// One plane over strings or arrays laid end to end: each item's place in its own, up to 255.
class PlacePlane final : public Planes {
public:
    PlacePlane(Arena& arena, NumberView sizes);

    [[nodiscard]] NumberView starts() const { return starts_; }

    [[nodiscard]] std::vector<PlaneField> offer() const override { return {{0}}; }
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;

private:
    Numbers starts_;
};

// Writes first, first + 1 and so on, up to 255. It overwrites up to 32 bytes after `out`.
void fill_places(std::size_t first, MutableBytes out);

// Where each item starts when they are laid end to end, and their total last.
Numbers starts_of(Arena& arena, NumberView sizes);

// Calls visit(item, offset in it, the part of `out` that it covers) for the items under [first, first + out.size()).
template <class Visit>
void each_overlap(NumberView starts, std::size_t first, MutableBytes out, Visit visit) {
    // Items are often all of one size, and then no search is needed. Else the guess is mostly near.
    constexpr std::size_t kNear = 32;
    std::size_t item = first * (starts.size() - 1) / starts.back();
    if (starts[item] > first || starts[item + 1] <= first) {
        const bool near = item >= kNear && item + kNear < starts.size() && starts[item - kNear] <= first &&
                          first < starts[item + kNear];
        item = near ? item - kNear : 0;
        for (std::size_t left = near ? 2 * kNear : starts.size(); left > 1; left -= left / 2) {
            item += left / 2 & (0 - static_cast<std::size_t>(starts[item + left / 2] <= first));  // no branch to miss
        }
    }
    for (std::size_t done = 0; done < out.size(); ++item) {
        const std::size_t count = std::min<std::size_t>(starts[item + 1] - (first + done), out.size() - done);
        visit(item, first + done - starts[item], out.subspan(done, count));
        done += count;
    }
}

}  // namespace ransack::columns
