#include "plugin/formats/bam_stream.hpp"

#include <algorithm>

#include "plugin/files/fork_join.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/sam/parser.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kChunkBytes = std::size_t{1} << 20;

// Enough for gzip around bgzip around UTF-16, and an end to a gzip file that holds itself.
constexpr int kMostWrappers = 3;

class SamSource final : public Source {
public:
    SamSource(std::unique_ptr<Unwrapped> content, const StreamOptions& options)
        : content_(std::move(content)),
          copies_(options.threads,
                  [](Copy& copy, archive::NoScratch&) { std::copy_n(copy.from.data(), copy.from.size(), copy.to); }),
          text_(*content_, options.threads, kChunkBytes, [this, on_floats = options.on_floats](auto& lines, auto& out) {
              SamParser parser(*header_);
              while (const auto fields = lines.next()) parser.parse(*fields, out);
              if (on_floats && parser.met_floats()) on_floats();
          }) {
        std::string lines = text_.take_header();
        if (options.missing_sq_lines && !has_sq_lines(lines)) lines += options.missing_sq_lines();
        header_ = Header::from_sam(lines, text_);
        pending_ = header_->bytes();
    }

    // Workers also move whole chunks to the caller's memory, or that alone would be a tenth of the work, on one thread.
    std::size_t read(MutableBytes into) override {
        std::size_t filled = hand_over(pending_, into);
        fork_join(copies_, [&] {
            while (filled < into.size()) {
                Buffer* records = text_.next();
                if (records == nullptr) return;
                if (records->size() > into.size() - filled) {
                    pending_ = records->view();
                    filled += hand_over(pending_, into.subspan(filled));
                    return;
                }
                if (copies_.full()) copies_.collect();
                Copy& copy = copies_.next();
                copy.from.swap(*records);
                copy.to = &into[filled];
                filled += copy.from.size();
                copies_.submit();
            }
        });
        return filled;
    }

private:
    struct Copy {
        Buffer from;
        std::uint8_t* to = nullptr;
    };

    std::unique_ptr<Unwrapped> content_;
    std::optional<Header> header_;
    ByteView pending_;
    archive::Pipeline<Copy> copies_;
    SamText text_;  // last, so that its workers stop first
};

std::unique_ptr<Source> unwrap(Format format, Source& source, unsigned threads) {
    switch (format) {
        case Format::bgzf:
            return open_bgzf(source, threads);
        case Format::gzip:
            return open_gzip(source);
        case Format::utf16_little:
        case Format::utf16_big:
            return open_utf16(source, format == Format::utf16_big);
        default:
            return nullptr;
    }
}

std::string why_refused(const Detected& found, bool compressed) {
    const std::string what = "this is " + found.description + (compressed ? " inside gzip" : "");
    const bool cram = found.format == Format::cram;
    if (compressed && (cram || found.format == Format::archive)) return what + ": pipe it through zcat";
    return what + (cram ? ", but only SAM or BAM will do here" : ", not SAM, BAM or CRAM");
}

}  // namespace

Unwrapped::Unwrapped(Source& source, unsigned threads) {
    bool compressed = false;
    for (int wrappers = 0;; ++wrappers) {
        auto lookahead = std::make_unique<Lookahead>(layers_.empty() ? source : *layers_.back(), kDetectBytes);
        const Detected found = detect(lookahead->front());
        layers_.push_back(std::move(lookahead));
        is_sam_ = found.format == Format::sam;
        if (is_sam_ || found.format == Format::bam) return;

        auto inner = wrappers < kMostWrappers ? unwrap(found.format, *layers_.back(), threads) : nullptr;
        if (!inner) throw Error(ErrorKind::corrupt, why_refused(found, compressed));
        compressed |= found.format == Format::bgzf || found.format == Format::gzip;
        layers_.push_back(std::move(inner));
    }
}

Unwrapped::~Unwrapped() {
    while (!layers_.empty()) layers_.pop_back();
}

std::unique_ptr<Source> open_bam_stream(std::unique_ptr<Unwrapped> content, const StreamOptions& options) {
    if (!content->is_sam()) return content;
    return std::make_unique<SamSource>(std::move(content), options);
}

std::unique_ptr<Source> open_bam_stream(Source& source, const StreamOptions& options) {
    return open_bam_stream(std::make_unique<Unwrapped>(source, options.threads), options);
}

}  // namespace ransack::alignment
