// An htslib file over our own sources and sinks, for what we leave to htslib: CRAM, and the indexes of BAM and CRAM.
#pragma once

#include <htslib/hts.h>
#include <htslib/sam.h>

#include <exception>
#include <memory>
#include <string>

#include "ransack/error.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

template <auto Release>
struct Releaser {
    template <class T>
    void operator()(T* object) const {
        Release(object);
    }
};

using HtsHeader = std::unique_ptr<sam_hdr_t, Releaser<sam_hdr_destroy>>;

// From now on, htslib's messages are kept for our own errors rather than printed, and it looks for references on the
// network only where the user's REF_PATH says so. This changes the whole process: call it before any thread starts.
void take_charge_of_htslib();

// What htslib has complained of since the last call, each kind in one line: its first errors and its last warnings.
struct HtsLog {
    std::string errors;
    std::string warnings;
};

HtsLog take_htslib_log();
inline std::string take_htslib_errors() { return take_htslib_log().errors; }

// A path that htslib will not take for a URL.
std::string local_path(const std::string& path);

class HtsFile {
public:
    // `threads` are htslib's own, beside the caller's.
    HtsFile(Source& source, unsigned threads);
    HtsFile(Sink& sink, const std::string& format, unsigned threads);
    HtsFile(const HtsFile&) = delete;
    HtsFile& operator=(const HtsFile&) = delete;

    // Without close(), nothing more is written, so that an abandoned file lacks its end marker.
    ~HtsFile();

    [[nodiscard]] htsFile* get() const { return file_; }
    void use_reference(const std::string& path);
    void close();

    // After an htslib call has failed: throws what our source or sink threw, or else `cause` with htslib's account.
    [[noreturn]] void fail(const std::string& cause) const;
    void rethrow_own_error() const;

    // Whether htslib has taken every byte of the source.
    [[nodiscard]] bool exhausted() const;

    struct Channel {
        Source* source = nullptr;
        Sink* sink = nullptr;
        std::uint64_t position = 0;

        std::exception_ptr error{};
    };

private:
    void open(const char* mode, unsigned threads);

    Channel channel_;
    hFILE* stream_ = nullptr;  // owned by file_
    htsFile* file_ = nullptr;
};

}  // namespace ransack::alignment
