#include "plugin/formats/original/restorer.hpp"

#include <libdeflate.h>

#include <algorithm>

#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

constexpr const char* kMisfit = "the record of the original file does not fit the alignments";

void append_body(const BlockPlan& plan, ByteView data, Deflaters& deflaters, Buffer& out) {
    switch (plan.engine.library) {
        case Library::none:
            return out.append(plan.extra);
        case Library::stored:
        case Library::stored_in_pieces:
            return append_stored(data, plan.extra, out);
        default:
            return out.append(deflaters.deflate(plan.engine, data));
    }
}

}  // namespace

Restorer::Restorer(ByteView recipe, unsigned threads, Consumer consume)
    : recipe_(recipe), consume_(std::move(consume)), pipeline_(threads, make) {
    if (recipe_.done()) fail_corrupt(kMisfit);
    plan();
}

void Restorer::plan() {
    planned_ = !recipe_.done();
    if (!planned_) return;
    Group& group = pipeline_.next();
    group.plans.clear();
    group.data.clear();
    group.data_bytes = 0;
    while (group.plans.size() < kGroupBlocks && !recipe_.done()) {
        group.data_bytes += group.plans.emplace_back(recipe_.next_block()).data_bytes;
    }
    group.check = recipe_.next_check();
    group.last = recipe_.done();
}

void Restorer::write(ByteView piece) {
    while (planned_) {
        Group& group = pipeline_.next();
        const std::size_t count = std::min(piece.size(), group.data_bytes - group.data.size());
        group.data.append(piece.first(count));
        piece = piece.subspan(count);
        if (group.data.size() < group.data_bytes) return;
        pipeline_.submit();
        while (pipeline_.full() || pipeline_.ready()) take(pipeline_.collect());
        plan();
    }
    if (!piece.empty()) fail_corrupt(kMisfit);
}

void Restorer::finish() {
    while (!pipeline_.empty()) take(pipeline_.collect());
    if (planned_) fail_corrupt(kMisfit);
}

void Restorer::make(Group& group, Deflaters& deflaters) {
    Buffer& out = group.blocks;
    out.clear();
    ByteView rest = group.data.view();
    for (const BlockPlan& plan : group.plans) {
        const ByteView data = rest.first(plan.data_bytes);
        rest = rest.subspan(plan.data_bytes);
        const std::size_t start = out.size();
        out.append(plan.head);
        append_body(plan, data, deflaters, out);
        out.put<std::uint32_t>(libdeflate_crc32(0, data.data(), data.size()));
        out.put(static_cast<std::uint32_t>(data.size()));
        store(&out[start + plan.size_at], static_cast<std::uint16_t>(out.size() - start - 1));
    }
    group.right = group_check(out.view()) == group.check;
}

void Restorer::take(const Group& group) {
    if (!group.right) fail(group);
    md5_.add(group.blocks.view());
    bytes_ += group.blocks.size();
    if (group.last && (bytes_ != file().bytes || md5_.finish() != file().md5)) fail_corrupt(kMisfit);
    consume_(group.blocks.view());
}

void Restorer::fail(const Group& group) const {
    std::string needed;
    std::string present;
    for (const Library library : {Library::zlib, Library::libdeflate}) {
        const auto uses_it = [&](const BlockPlan& plan) { return plan.engine.library == library; };
        if (std::ranges::none_of(group.plans, uses_it)) continue;
        const char* joint = needed.empty() ? "" : " and ";
        needed += joint + printable(library == Library::zlib ? file().zlib : file().libdeflate);
        present += joint + installed(library);
    }
    if (needed.empty()) fail_corrupt(kMisfit);
    throw Error(ErrorKind::unsupported,
                "the original file cannot be made again here: it needs " + needed + ", and the installed " + present +
                    " gives other bytes. Put the folder of the library that it needs in LD_LIBRARY_PATH. The records "
                    "do not depend on it: `ransack decompress -l 6 -o OUT.bam` writes them all, deflated anew");
}

}  // namespace ransack::alignment
