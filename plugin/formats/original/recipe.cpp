#include "plugin/formats/original/recipe.hpp"

#include <xxhash.h>

#include <algorithm>

#include "archive/frames/section.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

constexpr std::uint8_t kVersion = 1;
constexpr std::uint64_t kMaxSectionBytes = std::uint64_t{1} << 30;
constexpr std::uint64_t kMaxNanoseconds = 999'999'999;
constexpr const char* kWhat = "the record of the original file";

void put_bytes(ByteView bytes, Buffer& out) {
    out.put_varint(bytes.size());
    out.append(bytes);
}

ByteView get_bytes(ByteReader& in) { return in.take(in.varint()); }

void put_file(const OriginalFile& file, Buffer& out) {
    out.push(kVersion);
    put_bytes(as_bytes(file.name), out);
    out.push(file.modified ? 1 : 0);
    if (file.modified) {
        out.put_varint(archive::zigzag(file.modified->tv_sec));
        out.put_varint(file.modified->tv_nsec);
    }
    out.put_varint(file.bytes);
    out.append(file.md5);
    put_bytes(as_bytes(file.zlib), out);
    put_bytes(as_bytes(file.libdeflate), out);
}

OriginalFile get_file(ByteReader& in) {
    if (in.byte() != kVersion) fail_needs_newer(kWhat);
    OriginalFile file;
    file.name = as_text(get_bytes(in));
    if (in.varint_up_to(1) == 1) {
        const std::int64_t seconds = archive::unzigzag(in.varint());
        file.modified = timespec{seconds, static_cast<long>(in.varint_up_to(kMaxNanoseconds))};
    }
    file.bytes = in.varint();
    std::ranges::copy(in.take(file.md5.size()), file.md5.begin());
    file.zlib = as_text(get_bytes(in));
    file.libdeflate = as_text(get_bytes(in));
    return file;
}

}  // namespace

std::uint32_t group_check(ByteView blocks) {
    return static_cast<std::uint32_t>(XXH3_64bits(blocks.data(), blocks.size()));
}

void RecipeWriter::add_group(ByteView blocks, const std::vector<Engine>& engines, std::uint32_t check) {
    for (const Engine engine : engines) {
        const BgzfBlock block = BgzfBlock::find(blocks).value();
        add(block, engine);
        blocks = blocks.subspan(block.bytes.size());
    }
    checks_.put(check);
}

void RecipeWriter::add(const BgzfBlock& block, Engine engine) {
    head_.assign(block.bytes.data(), block.bytes.data() + block.head.bytes);
    store<std::uint16_t>(&head_[block.head.size_at], 0);
    if (engine != run_engine_ || head_ != run_head_) {
        end_run();
        run_engine_ = engine;
        run_head_ = head_;
    }
    ++run_blocks_;
    sizes_.put_varint(kBgzfMaxBlockBytes - block.data_bytes());  // most blocks are nearly full
    if (engine.library == Library::none) put_bytes(block.body(), extras_);
    if (engine.library == Library::stored_in_pieces) put_bytes(stored_pieces(block.body()).value(), extras_);
    needs_zlib_ |= engine.library == Library::zlib;
    needs_libdeflate_ |= engine.library == Library::libdeflate;
}

void RecipeWriter::end_run() {
    if (run_blocks_ == 0) return;
    runs_.put_varint(std::exchange(run_blocks_, 0));
    runs_.push(static_cast<std::uint8_t>(run_engine_.library));
    runs_.push(run_engine_.level);
    put_bytes(run_head_, runs_);
}

Buffer RecipeWriter::finish(OriginalFile file) {
    end_run();
    if (needs_zlib_) file.zlib = installed(Library::zlib);
    if (needs_libdeflate_) file.libdeflate = installed(Library::libdeflate);
    Buffer out;
    put_file(file, out);
    for (const Buffer* section : {&runs_, &sizes_, &extras_, &checks_}) {
        if (section->size() > kMaxSectionBytes) fail_too_large(kWhat);
        archive::put_section(section->view(), out);
    }
    return out;
}

OriginalFile describe_original(ByteView recipe) {
    ByteReader in(recipe, kWhat);
    return get_file(in);
}

RecipeReader::RecipeReader(ByteView recipe) {
    ByteReader in(recipe, kWhat);
    file_ = get_file(in);
    Buffer* section = sections_.data();
    for (ByteReader* reader : {&runs_, &sizes_, &extras_, &checks_}) {
        *section = archive::Section(in, kMaxSectionBytes).decode();
        *reader = ByteReader((section++)->view(), kWhat);
    }
}

BlockPlan RecipeReader::next_block() {
    if (run_blocks_ == 0) begin_run();
    --run_blocks_;
    BlockPlan plan = run_;
    plan.data_bytes = kBgzfMaxBlockBytes - sizes_.varint_up_to(kBgzfMaxBlockBytes);
    if (plan.engine.library == Library::none || plan.engine.library == Library::stored_in_pieces) {
        plan.extra = extras_.take(extras_.varint_up_to(kBgzfMaxBlockBytes));
    }
    return plan;
}

void RecipeReader::begin_run() {
    run_blocks_ = runs_.varint();
    run_.engine.library = static_cast<Library>(runs_.byte());
    run_.engine.level = runs_.byte();
    if (!run_.engine.exists()) fail_needs_newer("the original file's deflate library");
    run_.head = get_bytes(runs_);
    const auto head = BgzfHead::find(run_.head);
    if (run_blocks_ == 0 || !head || head->bytes != run_.head.size()) fail_corrupt(kWhat);
    run_.size_at = head->size_at;
}

}  // namespace ransack::alignment
