// CRAM through htslib. Its rANS calls reach our codecs because the program links our plugin ahead of htscodecs.
#include <algorithm>

#include "base/fail.hpp"
#include "plugin/files/file_error.hpp"
#include "plugin/files/hts_file.hpp"
#include "plugin/files/memory_file.hpp"
#include "plugin/formats/bam/tags.hpp"
#include "plugin/formats/cram/reference.hpp"
#include "plugin/formats/writer.hpp"

namespace ransack::alignment {
namespace {

using columns::Record;

class CramWriter {
public:
    CramWriter(const Header& header, OutputFile& out, const CramOptions& options)
        : references_(static_cast<std::int32_t>(header.references().size())), file_(out, "c", options.threads) {
        if (hts_set_opt(file_.get(), CRAM_OPT_VERSION, options.version.c_str()) != 0) {
            file_.fail("htslib cannot write CRAM " + options.version);
        }
        if (options.reference.empty()) {
            if (hts_set_opt(file_.get(), CRAM_OPT_NO_REF, 1) != 0) file_.fail("htslib insists on a reference");
        } else {
            Fasta(options.reference).check_covers(header);
            file_.use_reference(options.reference);
        }
        if (options.level) hts_set_opt(file_.get(), HTS_OPT_COMPRESSION_LEVEL, static_cast<int>(*options.level));
        const std::string text = header.sam_text();
        header_.reset(text.empty() ? sam_hdr_init() : sam_hdr_parse(text.size(), text.c_str()));
        if (!header_ || !lists_the_same(header) || sam_hdr_write(file_.get(), header_.get()) != 0) {
            file_.fail("CRAM cannot take this header");
        }
        if (options.index != nullptr &&
            sam_idx_init(file_.get(), header_.get(), 0, index_.emplace().path().c_str()) != 0) {
            file_.fail("htslib cannot index CRAM");
        }
    }

    void write(ByteView records) {
        for (std::size_t at = 0; at < records.size(); at += Record(&records[at]).size()) {
            ++records_;
            const bam1_t record = unpack(Record(&records[at]));
            if (index_) check_order(record.core);
            if (sam_write1(file_.get(), header_.get(), &record) < 0) {
                file_.fail("CRAM cannot take record " + std::to_string(records_) + " or one shortly before it");
            }
        }
    }

    void finish(Sink* index) {
        file_.close();
        if (index_) index_->copy_to(*index);
    }

private:
    // CRAM numbers references by the header's text, and BAM by a list that may differ from it.
    [[nodiscard]] bool lists_the_same(const Header& header) const {
        if (sam_hdr_nref(header_.get()) != references_) return false;
        for (std::int32_t id = 0; id < references_; ++id) {
            if (header.references()[id].name != sam_hdr_tid2name(header_.get(), id)) return false;
        }
        return true;
    }

    // htslib looks only at the order of whole containers.
    void check_order(const bam1_core_t& core) {
        if (core.tid >= 0 && core.tid == last_.tid && core.pos < last_.pos) refuse_unsorted(records_);
        last_ = core;
    }

    // htslib's encoder trusts its reader to have made these checks.
    void check(const Record& record, const Cigar& cigar) const {
        std::size_t aligned = 0;
        for (std::size_t at = 0; at < cigar.operations.size(); at += 4) {
            const auto operation = load<std::uint32_t>(&cigar.operations[at]);
            if (columns::consumes_query(operation & 15)) aligned += operation >> 4;
        }
        const bool mapped = (record.flag() & columns::kUnmapped) == 0;
        const char* fault = nullptr;
        for (const std::int32_t id : {record.ref(), record.mate_ref()}) {
            if (id < -1 || id >= references_) fault = "lies on a reference that the header lacks";
        }
        if (mapped && (record.ref() < 0 || record.pos() < 0)) fault = "is mapped but has no position";
        if (mapped && record.length() > 0 && aligned != record.length())
            fault = "is mapped, but no CIGAR covers its bases";
        for (ByteView tags = record.tags(); !tags.empty() && fault == nullptr;) {
            if (!take_tag(tags)) fault = "has a malformed tag";
        }
        if (fault == nullptr) return;
        throw Error(ErrorKind::unsupported, "record " + std::to_string(records_) + " " + fault +
                                                ", which CRAM cannot hold; an archive or BAM can");
    }

    // htslib's form of a record pads the name to four bytes, and has the real CIGAR in its place.
    bam1_t unpack(const Record& record) {
        const Cigar cigar = real_cigar(record);
        check(record, cigar);
        std::string_view name = as_text(record.name());
        name = name.substr(0, name.find('\0'));
        const std::size_t padded = (name.size() + 4) & ~std::size_t{3};
        data_.clear();
        data_.append(as_bytes(name));
        std::fill_n(data_.extend(padded - name.size()), padded - name.size(), 0);
        data_.append(cigar.operations);
        const std::uint8_t* end = record.data() + record.size();
        data_.append({record.packed_bases(), cigar.tag != nullptr ? cigar.tag : end});
        if (cigar.tag != nullptr) data_.append({cigar.operations.data() + cigar.operations.size(), end});

        bam1_t unpacked{};
        bam1_core_t& core = unpacked.core;
        core.pos = record.pos();
        core.tid = record.ref();
        core.bin = record.bin();
        core.qual = record.mapq();
        core.l_extranul = static_cast<std::uint8_t>(padded - name.size() - 1);
        core.flag = record.flag();
        core.l_qname = static_cast<std::uint16_t>(padded);
        core.n_cigar = static_cast<std::uint32_t>(cigar.operations.size() / 4);
        core.l_qseq = static_cast<std::int32_t>(record.length());
        core.mtid = record.mate_ref();
        core.mpos = record.mate_pos();
        core.isize = record.template_length();
        unpacked.data = data_.data();
        unpacked.l_data = static_cast<int>(data_.size());
        unpacked.m_data = static_cast<std::uint32_t>(data_.size());
        bam_set_mempolicy(&unpacked, BAM_USER_OWNS_STRUCT | BAM_USER_OWNS_DATA);
        return unpacked;
    }

    std::int32_t references_;
    HtsHeader header_;
    std::optional<MemoryFile> index_;
    HtsFile file_;
    bam1_core_t last_{};
    Buffer data_;
    std::uint64_t records_ = 0;
};

}  // namespace

void write_cram(AlignmentReader& reader, OutputFile& out, const CramOptions& options) {
    about(out.name(), [&] {
        CramWriter writer(reader.header(), out, options);
        reader.read({}, [&](const Batch& batch) { writer.write(batch.records); });
        writer.finish(options.index);
    });
}

}  // namespace ransack::alignment
