// Stands in front of a few of htslib's functions, tells the listener, and passes each call on unchanged. It is loaded
// into every program under `ransack exec`, so it links neither htslib nor the C++ runtime.
#include <dlfcn.h>
#include <htslib/sam.h>
#include <link.h>

#include <atomic>
#include <cerrno>
#include <cstdarg>

#include "plugin/fields/listener.hpp"
#include "ransack/export.h"

namespace {

constinit std::atomic<const ransack_fields_listener*> listening{nullptr};

const void* library_at(const void* address) {
    Dl_info info{};
    return dladdr(address, &info) != 0 ? info.dli_fbase : nullptr;
}

// Among a loaded library and those that it needs; never our own.
void* find_from(const char* library, const char* name) {
    void* const handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD);
    if (handle == nullptr) return nullptr;
    void* const found = dlsym(handle, name);
    dlclose(handle);
    return library_at(found) == library_at(&listening) ? nullptr : found;
}

// What the call would have reached without us. An htslib that came with a module, as Python's and R's do, is not in the
// global scope, so it is looked for from the caller. A tail call hides the caller, and then any htslib must do.
void* find_real(const char* name, const void* caller) {
    if (void* const next = dlsym(RTLD_NEXT, name)) return next;
    Dl_info info{};
    if (void* const near = dladdr(caller, &info) != 0 ? find_from(info.dli_fname, name) : nullptr) return near;
    for (const link_map* library = _r_debug.r_map; library != nullptr; library = library->l_next) {
        if (void* const found = find_from(library->l_name, name)) return found;
    }
    errno = ENOSYS;
    return nullptr;
}

template <class... More>
hts_idx_t* load_index(const char* function, const void* caller, const char* index_name, htsFile* file, const char* name,
                      More... more) {
    if (const auto* listener = listening.load()) listener->indexed(file, name, index_name);
    const auto real = reinterpret_cast<hts_idx_t* (*)(htsFile*, const char*, More...)>(find_real(function, caller));
    return real != nullptr ? real(file, name, more...) : nullptr;
}

}  // namespace

extern "C" {

RANSACK_API void ransack_fields_listen(const ransack_fields_listener* listener) { listening = listener; }

// Every option takes one int or one pointer, and either travels in a whole register.
RANSACK_API int hts_set_opt(htsFile* file, hts_fmt_option option, ...) {
    std::va_list arguments;
    // The signature is htslib's. Promotion leaves its enumeration the same size, so the list is found all the same.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wvarargs"
    va_start(arguments, option);
#pragma GCC diagnostic pop
    void* const value = va_arg(arguments, void*);
    va_end(arguments);
    const void* const caller = __builtin_return_address(0);
    void* const real = find_real("hts_set_opt", caller);
    if (real == nullptr) return -1;
    if (const auto* listener = listening.load()) {
#if HTS_VERSION >= 101200
        if (option == HTS_OPT_FILTER) listener->filtered(file);
#endif
        // htslib calls it itself for a user's --input-fmt-option, which does nothing to a BAM file.
        if (option == CRAM_OPT_REQUIRED_FIELDS && library_at(caller) != library_at(real)) {
            listener->required(file, static_cast<int>(reinterpret_cast<std::intptr_t>(value)));
        }
    }
    return reinterpret_cast<decltype(&hts_set_opt)>(real)(file, option, value);
}

RANSACK_API int hts_set_filter_expression(htsFile* file, const char* expression) {
    if (const auto* listener = listening.load()) listener->filtered(file);
    void* const real = find_real("hts_set_filter_expression", __builtin_return_address(0));
    return real != nullptr ? reinterpret_cast<decltype(&hts_set_filter_expression)>(real)(file, expression) : -1;
}

RANSACK_API hts_idx_t* sam_index_load(htsFile* file, const char* name) {
    return load_index("sam_index_load", __builtin_return_address(0), nullptr, file, name);
}

RANSACK_API hts_idx_t* sam_index_load2(htsFile* file, const char* name, const char* index_name) {
    return load_index("sam_index_load2", __builtin_return_address(0), index_name, file, name, index_name);
}

RANSACK_API hts_idx_t* sam_index_load3(htsFile* file, const char* name, const char* index_name, int flags) {
    return load_index("sam_index_load3", __builtin_return_address(0), index_name, file, name, index_name, flags);
}
}
