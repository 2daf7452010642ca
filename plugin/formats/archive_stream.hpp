// An archive as the uncompressed BAM stream that it stores.
#pragma once

#include <optional>

#include "plugin/files/sources.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

// `archive` must outlive it.
class ArchiveStream final : public PieceSource {
public:
    ArchiveStream(ArchiveReader& archive, unsigned threads) : archive_(archive), threads_(threads) {}

private:
    bool next_piece(ByteView& piece) override {
        if (!cursor_) {
            piece = archive_.header();
            cursor_ = archive_.read({threads_});
            return true;
        }
        const auto batch = cursor_->next();
        piece = batch ? batch->records : ByteView();
        return batch.has_value();
    }

    ArchiveReader& archive_;
    unsigned threads_;
    std::optional<Cursor> cursor_;
};

}  // namespace ransack::alignment
