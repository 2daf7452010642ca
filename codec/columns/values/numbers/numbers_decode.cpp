#include <algorithm>
#include <array>
#include <numeric>

#include "columns/values/numbers.hpp"
#include "columns/values/numbers/number_forms.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

struct Bucket {
    std::uint32_t floor;
    std::uint32_t raw_bits;
};

constexpr std::array<Bucket, kBucketCount> kBuckets = [] {
    std::array<Bucket, kBucketCount> buckets{};
    for (unsigned n = 0; n < kBucketCount; ++n) buckets[n] = {bucket_floor(n), raw_bits_in(n)};
    return buckets;
}();

void decode(Reader& reader, Numbers numbers, Planes* planes, unsigned depth);

Numbers decode_list(Reader& reader, std::size_t count, Planes* planes, unsigned depth) {
    const Numbers numbers = reader.scratch.array<std::uint32_t>(reader.claim(count));
    decode(reader, numbers, planes, depth);
    return numbers;
}

// Adds to each number its raw bits, lowest first. width(i) says how many, at most 32.
template <class Width>
void add_raw_bits(Reader& reader, Numbers numbers, Width width) {
    std::uint64_t total = 0;
    for (std::size_t i = 0; i < numbers.size(); ++i) total += width(i);
    const std::uint8_t* bytes = reader.scratch.copy(reader.page().take((total + 7) / 8)).data();
    std::uint64_t at = 0;
    for (std::size_t i = 0; total != 0 && i < numbers.size(); ++i) {
        const unsigned bits = width(i);
        numbers[i] += (load<std::uint64_t>(bytes + at / 8) >> at % 8) & ((std::uint64_t{1} << bits) - 1);
        at += bits;
    }
}

void decode_from_base(Reader& reader, NumberForm form, Numbers numbers, Planes* planes, unsigned depth) {
    const std::uint32_t base = unzigzag(static_cast<std::uint32_t>(reader.in.varint_up_to(kNone)));
    if (form == NumberForm::same) {
        std::ranges::fill(numbers, base);
        return;
    }
    const unsigned shift = form == NumberForm::sliced ? static_cast<unsigned>(reader.in.varint_up_to(24)) : 0;
    const ByteView bytes = get_stream(reader, reader.scratch, numbers.size(), planes);
    if (form == NumberForm::buckets) {
        if (greatest(bytes) >= kBucketCount) fail_corrupt("a number's bucket");
        std::ranges::transform(bytes, numbers.begin(),
                               [base](unsigned bucket) { return base + kBuckets[bucket].floor; });
        return add_raw_bits(reader, numbers, [bytes](std::size_t i) { return kBuckets[bytes[i]].raw_bits; });
    }
    std::ranges::transform(bytes, numbers.begin(), [=](std::uint32_t byte) { return base + (byte << shift); });
    if (form == NumberForm::sliced) return add_raw_bits(reader, numbers, [shift](std::size_t) { return shift; });
    if (form == NumberForm::capped) {
        const Numbers over = indices_of(reader.scratch, bytes, 255);
        const Numbers excess = decode_list(reader, over.size(), nullptr, depth);
        for (std::size_t i = 0; i < over.size(); ++i) numbers[over[i]] += excess[i];
    }
}

void decode_ranked(Reader& reader, Numbers numbers, Planes* planes, unsigned depth) {
    const auto read = [depth](Reader& whole) -> NumberView {
        const Numbers sums = whole.keep.array<std::uint32_t>(whole.claim(whole.in.varint()));
        decode(whole, sums, nullptr, depth);
        std::partial_sum(sums.begin(), sums.end(), sums.begin());
        return sums;
    };
    const NumberView distinct = reader.shared(read, !numbers.empty());
    decode(reader, numbers, planes, depth);
    if (!numbers.empty() && greatest(numbers) >= distinct.size()) fail_corrupt("a number's rank");
    for (std::uint32_t& number : numbers) number = distinct[number];
}

void decode_repeats(Reader& reader, Numbers numbers, Planes* planes, unsigned depth) {
    decode(reader, numbers, planes, depth);
    Queue fresh(decode_list(reader, static_cast<std::size_t>(std::ranges::count(numbers, 0U)), nullptr, depth));
    for (std::size_t i = 0; i < numbers.size(); ++i) {
        if (numbers[i] > i) fail_corrupt("a repeat of a number reaches before the first");
        numbers[i] = numbers[i] == 0 ? fresh.pop() : numbers[i - numbers[i]];
    }
}

void decode_split(Reader& reader, Numbers numbers, Planes* planes, unsigned depth) {
    decode(reader, numbers, planes, depth);
    const MutableBytes next = reader.scratch.array<std::uint8_t>(numbers.size());
    std::ranges::transform(numbers, next.begin(), [](std::uint32_t high) { return static_cast<std::uint8_t>(high); });
    ArrayPlanes given{next};
    const ByteView low = get_stream(reader, reader.scratch, numbers.size(), &given);
    for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = numbers[i] << 8 | low[i];
}

void decode(Reader& reader, Numbers numbers, Planes* planes, unsigned depth) {
    if (reader.skips(numbers.size())) return;
    if (++depth > kMaxNumberDepth) fail_corrupt("lists of numbers nest too deeply");
    const Arena::Scope scope(reader.scratch);
    switch (const auto form = static_cast<NumberForm>(reader.in.byte())) {
        case NumberForm::same:
        case NumberForm::small:
        case NumberForm::capped:
        case NumberForm::buckets:
        case NumberForm::sliced:
            return decode_from_base(reader, form, numbers, planes, depth);
        case NumberForm::zigzag:
            decode(reader, numbers, planes, depth);
            for (std::uint32_t& number : numbers) number = unzigzag(number);
            return;
        case NumberForm::delta:
            decode(reader, numbers, planes, depth);
            std::partial_sum(numbers.begin(), numbers.end(), numbers.begin());
            return;
        case NumberForm::ranked:
            return decode_ranked(reader, numbers, planes, depth);
        case NumberForm::repeats:
            return decode_repeats(reader, numbers, planes, depth);
        case NumberForm::split:
            return decode_split(reader, numbers, planes, depth);
    }
    fail_needs_newer("an unknown form of numbers");
}

}  // namespace

Numbers get_numbers(Reader& reader, Arena& arena, std::size_t count, Planes* planes) {
    const Numbers numbers = arena.array<std::uint32_t>(reader.claim(count));
    decode(reader, numbers, planes, 0);
    return numbers;
}

Numbers get_counted(Reader& reader, Arena& arena) {
    if (reader.paged() && reader.in.varint_up_to(1) == 0) return {};
    return get_numbers(reader, arena, reader.page().varint());
}

}  // namespace ransack::columns
