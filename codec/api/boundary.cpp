#include "api/boundary.hpp"

#include <array>
#include <cstdio>
#include <new>

#include "ransack/error.hpp"

namespace ransack::api {
namespace {

// Of fixed size, so that running out of memory can be reported too.
thread_local std::array<char, 1024> last_error;

ransack_status status_of(ErrorKind kind) {
    switch (kind) {
        case ErrorKind::truncated:
            return RANSACK_TRUNCATED;
        case ErrorKind::corrupt:
            return RANSACK_CORRUPT;
        case ErrorKind::too_large:
            return RANSACK_TOO_LARGE;
        case ErrorKind::unsupported:
            return RANSACK_UNSUPPORTED;
        case ErrorKind::invalid_argument:
            return RANSACK_INVALID_ARGUMENT;
        case ErrorKind::io:
            break;
    }
    return RANSACK_IO;
}

ransack_status note(ransack_status status, const char* message) {
    std::snprintf(last_error.data(), last_error.size(), "%s", message);
    return status;
}

}  // namespace

ransack_status note_failure() noexcept {
    try {
        throw;
    } catch (const Error& error) {
        return note(status_of(error.kind()), error.what());
    } catch (const std::bad_alloc&) {
        return note(RANSACK_NO_MEMORY, "out of memory");
    } catch (const std::length_error& error) {
        return note(RANSACK_TOO_LARGE, error.what());
    } catch (const std::exception& error) {
        return note(RANSACK_IO, error.what());
    }
}

void fail_argument(const char* why) { throw Error(ErrorKind::invalid_argument, why); }

ByteView input(const void* data, std::size_t size) {
    if (size == 0) return {};
    return {&required(static_cast<const std::uint8_t*>(data)), size};
}

}  // namespace ransack::api

const char* ransack_last_error(void) { return ransack::api::last_error.data(); }

const char* ransack_version(void) { return RANSACK_VERSION; }
