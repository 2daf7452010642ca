// Errors that name their file. Decoders know only the place and the cause; whoever opened the file adds its name, and
// an error that passes through the work on another file keeps it. Errors of kind io name their file from the start.
#pragma once

#include <cerrno>
#include <string>
#include <system_error>

#include "plugin/files/remote.hpp"
#include "ransack/error.hpp"

namespace ransack::alignment {

class FileError : public Error {
public:
    FileError(const std::string& name, ErrorKind kind, const std::string& cause) : Error(kind, name + ": " + cause) {}
};

// Runs `work`, blaming the file `name` for any error that names none yet.
template <class Work>
decltype(auto) about(const std::string& name, Work&& work) {
    try {
        return work();
    } catch (const FileError&) {
        throw;
    } catch (const Error& error) {
        if (error.kind() == ErrorKind::io) throw;
        throw FileError(name, error.kind(), error.what() + doubt_about(name, error.kind()));
    } catch (const std::bad_alloc&) {
        throw FileError(name, ErrorKind::too_large, "out of memory (fewer --threads need less)");
    }
}

// Reports errno, as in "cannot read x.bam: Input/output error".
[[noreturn]] inline void fail_system(const char* action, const std::string& name) {
    const int code = errno;
    const bool url = code == ENOENT && is_url(name);
    const std::string cause = url ? "it must be a local file, not a URL" : std::generic_category().message(code);
    const std::string message = std::string("cannot ") + action + " " + shown_name(name) + ": " + cause;
    errno = code;
    throw Error(ErrorKind::io, message);
}

}  // namespace ransack::alignment
