// What every C function does at its edge: check pointers, and turn exceptions into a status and a message.
#pragma once

#include <cstddef>
#include <exception>

#include "ransack/bytes.hpp"
#include "ransack/ransack.h"

namespace ransack::api {

// Call from a catch block. Keeps the message for ransack_last_error().
ransack_status note_failure() noexcept;

template <class Work>
ransack_status guarded(Work work) {
    try {
        work();
        return RANSACK_OK;
    } catch (const std::exception&) {
        return note_failure();
    }
}

[[noreturn]] void fail_argument(const char* why);

template <class T>
T& required(T* pointer) {
    if (pointer == nullptr) fail_argument("a required pointer is null");
    return *pointer;
}

// A result, emptied in case the call fails.
template <class T>
T& result(T* pointer) {
    return required(pointer) = T{};
}

// `data` may be null if `size` is 0.
ByteView input(const void* data, std::size_t size);

}  // namespace ransack::api
