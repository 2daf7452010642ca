#pragma once

#include <optional>

#include "ransack/error.hpp"

namespace ransack::test {

// The kind of Error that `work` throws, if it throws one.
template <class Work>
std::optional<ErrorKind> error_of(Work work) {
    try {
        work();
    } catch (const Error& error) {
        return error.kind();
    }
    return std::nullopt;
}

}  // namespace ransack::test
