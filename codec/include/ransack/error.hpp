// The one exception that the library throws, std::bad_alloc aside.
#pragma once

#include <stdexcept>
#include <string>

#include "ransack/export.h"

namespace ransack {

enum class ErrorKind {
    truncated,         // the data ends early
    corrupt,           // the data contradicts itself or its checksum
    too_large,         // a size is above the caller's limit or the format's
    unsupported,       // well formed, but written by a newer ransack or with a method that we lack
    invalid_argument,  // the caller asked for something impossible
    io,                // reading or writing failed
};

class RANSACK_API Error : public std::runtime_error {
public:
    Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

    [[nodiscard]] ErrorKind kind() const noexcept { return kind_; }

private:
    ErrorKind kind_;
};

}  // namespace ransack
