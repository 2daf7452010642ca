#include "columns/assemble.hpp"

#include <algorithm>
#include <array>

#include "base/prefetch.hpp"
#include "columns/record.hpp"
#include "columns/tags/layout.hpp"
#include "kernels/records.hpp"

namespace ransack::columns {
namespace {

class TagWriter {
public:
    TagWriter(Reads& reads, const Selection& selection) {
        for (std::size_t number = 0; number < reads.tags.size(); ++number) {
            const TagKey key = reads.tags[number].key;
            const auto names_it = [&](const std::string& name) {
                return name.size() == 2 && std::memcmp(name.data(), key.data(), 2) == 0;
            };
            if ((selection.fields & kFieldTags) != 0 || std::ranges::any_of(selection.tags, names_it) ||
                (key[2] == kUnparsed && !selection.tags.empty())) {
                add(reads.keep, reads.tag(number), cursors_[number]);
            }
        }
        if (bytes_ != 0) layouts_ = reads.layouts;
    }

    [[nodiscard]] std::uint64_t bytes() const { return bytes_; }

    // It overwrites up to 32 bytes after the tags.
    std::uint8_t* write(std::size_t record, std::uint8_t* out) {
        if (layouts_.empty()) return out;
        for (const std::uint8_t number : layouts_[record]) {
            Cursor& cursor = cursors_[number];
            if (cursor.numbers != nullptr) {
                const std::uint32_t* const value = cursor.numbers++;
                const std::size_t size = cursor.size;
                prefetch(value, kAhead);
                store(out, cursor.head | std::uint64_t{*value} << 24);
                out += size;
            } else if (cursor.texts != nullptr) {
                const Cursor own = cursor;
                ++cursor.texts;
                prefetch(own.texts, 2 * kAhead);
                store(out, own.head);
                out = copy_wide(*own.texts, out + own.size);
                *out = 0;
                out += own.terminator;
            } else if (cursor.words != nullptr) {
                const std::uint64_t* const word = cursor.words++;
                prefetch(word, kAhead);
                store(out, *word);
                out += *word >> 56;
            }
        }
        return out;
    }

private:
    // A page has more columns than a CPU can follow by itself.
    static constexpr std::ptrdiff_t kAhead = 128;

    // One of the three lists is set, if the column is selected.
    struct Cursor {
        const std::uint32_t* numbers = nullptr;  // all of one type
        const Text* texts = nullptr;
        const std::uint64_t* words = nullptr;  // numeric tags as they are written, under their sizes in the top byte
        std::uint32_t head = 0;
        std::uint16_t size = 0;  // of a number's tag, or of a text's head
        std::uint16_t terminator = 0;
    };

    void add(Arena& arena, const TagColumn& column, Cursor& cursor) {
        const std::uint8_t kind = column.key[2];
        const std::uint32_t name = column.key[0] | column.key[1] << 8;
        if (column.numeric()) return add_numbers(arena, column, name, cursor);
        cursor.head = name | kind << 16;
        cursor.size = kind == kUnparsed ? 0 : 3;
        cursor.terminator = kind == 'Z' || kind == 'H' ? 1 : 0;
        cursor.texts = column.texts.data();
        bytes_ += tag_bytes(column);
    }

    void add_numbers(Arena& arena, const TagColumn& column, std::uint32_t name, Cursor& cursor) {
        const std::size_t count = column.numbers.size();
        if (count == 0) return;
        const std::uint32_t* const numbers = column.numbers.data();
        const std::uint8_t* const types = column.types.data();
        if (std::memcmp(types, types + 1, count - 1) == 0) {
            cursor.numbers = numbers;
            cursor.head = name | types[0] << 16;
            cursor.size = static_cast<std::uint16_t>(3 + type_size(types[0]));
            bytes_ += count * cursor.size;
            return;
        }
        std::uint64_t* __restrict const words = arena.array<std::uint64_t>(count).data();
        std::uint64_t bytes = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const std::uint64_t size = 3 + type_size(types[i]);
            words[i] = name | types[i] << 16 | std::uint64_t{numbers[i]} << 24 | size << 56;
            bytes += size;
        }
        bytes_ += bytes;
        cursor.words = words;
    }

    std::array<Cursor, 256> cursors_{};
    TextView layouts_;
    std::uint64_t bytes_ = 0;
};

// The fields of the records, with blanks for those that are not selected.
class Fields {
public:
    Fields(Reads& reads, std::uint32_t selected) : reads_(reads), selected_(selected) {
        const auto number = [&](std::uint32_t fields, ColumnId column, Numbers Reads::*member) -> NumberView {
            if ((selected & fields) == 0) return blanks();
            reads.need(column);
            return reads.*member;
        };
        flag_ = number(kFieldFlag | kFieldQual, ColumnId::flag, &Reads::flag);
        ref_ = number(kFieldRname | kFieldRnext, ColumnId::ref, &Reads::ref);
        pos_ = number(kFieldPos, ColumnId::pos, &Reads::pos);
        mapq_ = number(kFieldMapq, ColumnId::mapq, &Reads::mapq);
        length_ = number(kFieldSeq | kFieldQual, ColumnId::length, &Reads::length);
        mate_ref_ = number(kFieldRnext, ColumnId::mate, &Reads::mate_ref);
        mate_pos_ = number(kFieldPnext, ColumnId::mate, &Reads::mate_pos);
        template_length_ = number(kFieldTlen, ColumnId::mate, &Reads::template_length);
        bin_ = number((selected & kFieldAll) == kFieldAll ? selected : 0, ColumnId::bin, &Reads::bin);
        if (has(kFieldCigar)) reads.need(ColumnId::cigar);
        if ((selected & (kFieldCigar | kFieldSeq | kFieldQual)) == kFieldCigar) keep_lengths_of_stand_ins();
        if (has(kFieldSeq)) reads.need(ColumnId::seq);
        if (has(kFieldQual)) reads.need(ColumnId::qual);
        if (has(kFieldQname)) reads.need(ColumnId::name);
    }

    [[nodiscard]] std::uint64_t bytes() const {
        std::uint64_t bytes = 0;
        for (std::size_t i = 0; i < reads_.count; ++i) {
            bytes += Record::kFixedBytes + name(i).size() + cigar(i).size() + (3 * std::uint64_t{length_[i]} + 1) / 2;
        }
        return bytes;
    }

    // All but the size of the record. It overwrites up to 32 bytes after the qualities.
    std::uint8_t* write(std::size_t i, std::uint8_t* out) {
        const std::size_t length = length_[i];
        prefetch(name(std::min(i + 12, reads_.count - 1)).data(), 0, 96);
        prefetch(out, 2048, 320);
        store(out + 4, ref_[i]);
        store(out + 8, pos_[i]);
        store(out + 12, static_cast<std::uint32_t>(name(i).size() | (mapq_[i] & 0xff) << 8 | bin_[i] << 16));
        store(out + 16, static_cast<std::uint32_t>(cigar(i).size() / 4 | flag_[i] << 16));
        store(out + 20, length_[i]);
        store(out + 24, mate_ref_[i]);
        store(out + 28, mate_pos_[i]);
        store(out + 32, template_length_[i]);
        out = copy_wide(cigar(i), copy_wide(name(i), out + Record::kFixedBytes));
        if (length == 0) return out;
        const bool with_qualities = has(kFieldQual) && reads_.quality_starts[i] != kNone;
        return put_read_(has(kFieldSeq) ? &reads_.bases[reads_.starts[i]] : absent(length),
                         with_qualities ? &reads_.qualities[reads_.quality_starts[i]] : absent(length), length,
                         has(kFieldSeq) ? reads_.pads[i] : 0, (flag_[i] & kReverse) != 0, out);
    }

private:
    static constexpr std::array<std::uint8_t, 32> kZeros{};

    [[nodiscard]] bool has(Field field) const { return (selected_ & field) != 0; }
    [[nodiscard]] Text name(std::size_t i) const { return has(kFieldQname) ? reads_.names[i] : Text(kZeros.data(), 1); }
    [[nodiscard]] Text cigar(std::size_t i) const {
        return has(kFieldCigar) ? reads_.cigars[i] : Text(kZeros).first(0);
    }

    // A CIGAR that has moved to a CG tag leaves one that clips the whole read, and only l_seq tells that it does.
    void keep_lengths_of_stand_ins() {
        const Numbers lengths = reads_.keep.array<std::uint32_t>(reads_.count);
        for (std::size_t i = 0; i < reads_.count; ++i) {
            const bool clips_all =
                !reads_.cigars[i].empty() && cigar_op(reads_.cigars[i], 0) == (reads_.length[i] << 4 | kOpS);
            lengths[i] = clips_all ? reads_.length[i] : 0;
        }
        length_ = lengths;
    }

    // Missing qualities, which as bases are all N.
    const std::uint8_t* absent(std::size_t length) {
        if (absent_.size() < length) absent_ = reads_.keep.filled<std::uint8_t>(2 * length, 0xff);
        return absent_.data();
    }

    NumberView blanks() {
        if (blanks_.empty()) blanks_ = reads_.keep.filled<std::uint32_t>(reads_.count);
        return blanks_;
    }

    Reads& reads_;
    std::uint32_t selected_;
    decltype(kernels::RecordLoops::put_read) put_read_ = kernels::active<kernels::RecordLoops>().put_read;
    ByteView absent_;
    NumberView blanks_, flag_, ref_, pos_, mapq_, length_, mate_ref_, mate_pos_, template_length_, bin_;
};

}  // namespace

void assemble_records(Reads& reads, const Selection& selection, std::size_t raw_bytes, Buffer& out) {
    // Tags first: MD and NM then find the bases still in cache.
    TagWriter tags(reads, selection);
    Fields fields(reads, selection.fields);
    const std::uint64_t bytes = fields.bytes() + tags.bytes();
    if (bytes > raw_bytes || (selection.all() && bytes != raw_bytes))
        fail_corrupt("a page's records have the wrong size");
    out.clear();
    std::uint8_t* at = out.extend(bytes);
    for (std::size_t i = 0; i < reads.count; ++i) {
        std::uint8_t* const end = tags.write(i, fields.write(i, at));
        store(at, static_cast<std::uint32_t>(end - at - 4));
        at = end;
    }
}

}  // namespace ransack::columns
