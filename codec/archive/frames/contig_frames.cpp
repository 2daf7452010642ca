#include "archive/frames/contig_frames.hpp"

#include "base/fail.hpp"

namespace ransack::archive {
namespace {

Frame load_contig_frame(Source& source, const Index& index, std::uint64_t offset) {
    Frame frame;
    read_frame(source, offset, frame);
    if (frame.head.kind != kContigFrame || frame.head.archive != index.head().archive) {
        fail_corrupt("the reference's contigs are not described at byte " + std::to_string(offset));
    }
    load_body(source, frame);
    return frame;
}

}  // namespace

Buffer ContigFrameWriter::describe(reference::ContigList list, std::uint64_t offset) {
    std::erase_if(list.contigs, [&](const reference::Contig& contig) {
        return contig.id < described_.size() && described_[contig.id];
    });
    Buffer body;
    if (list.contigs.empty()) return body;
    if (list.contigs.back().id >= described_.size()) described_.resize(list.contigs.back().id + std::size_t{1});
    for (const reference::Contig& contig : list.contigs) described_[contig.id] = true;
    places_.put_varint(offset);
    places_.put_varint(list.contigs.front().id);
    places_.put_varint(list.contigs.back().id);
    put_contig_list(list, body);
    return body;
}

Buffer ContigFrameWriter::finish() const {
    Buffer body;
    if (!places_.empty()) reference::put_contig_list({}, body);
    body.append(places_.view());
    return body;
}

reference::ContigList contigs_in(const Frame& frame) {
    ByteReader in(frame.body.view(), "a list of contigs");
    return at_place([&] { return frame.place(); }, [&] { return reference::get_contig_list(in); });
}

std::vector<ContigFrameReader::Place> ContigFrameReader::read_places(Source& source, const Index& index) {
    Frame slice;
    read_frame(source, index.slices().back().offset, slice);
    const Frame frame = load_contig_frame(source, index, slice.offset + slice.head.frame_bytes());
    ByteReader in(frame.body.view(), "the places of the lists of contigs");
    reference::get_contig_list(in);
    std::vector<Place> places;
    while (!in.done()) places.push_back({in.varint_up_to(index.offset()), in.varint(), in.varint()});
    return places;
}

std::vector<reference::ContigList> ContigFrameReader::read(Source& source, const Index& index, std::uint32_t id) {
    if (!unread_) unread_ = read_places(source, index);
    const auto may_have = [&](const Place& place) { return place.first <= id && id <= place.last; };
    std::vector<reference::ContigList> lists;
    for (const Place& place : *unread_) {
        if (may_have(place)) lists.push_back(contigs_in(load_contig_frame(source, index, place.offset)));
    }
    std::erase_if(*unread_, may_have);
    return lists;
}

}  // namespace ransack::archive
