// A shared library that is loaded only by the command that needs it, so that the others start without it, and sooner.
#pragma once

#include <dlfcn.h>

#include <string>

#include "ransack/error.hpp"

namespace ransack::alignment {

// It stays loaded. Failures are thrown as unsupported, in the loader's words.
class OptionalLibrary {
public:
    explicit OptionalLibrary(const char* name) : handle_(checked(dlopen(name, RTLD_NOW))) {}

    template <class Function>
    Function* find(const char* name) const {
        return reinterpret_cast<Function*>(checked(dlsym(handle_, name)));
    }

private:
    static void* checked(void* found) {
        if (found == nullptr) throw Error(ErrorKind::unsupported, dlerror());
        return found;
    }

    void* handle_;
};

}  // namespace ransack::alignment

// Declares a member that points to the function of that name, in a class with an OptionalLibrary called `library`.
// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define RANSACK_LOADED(name) decltype(::name)* const name = library.find<decltype(::name)>(#name)
