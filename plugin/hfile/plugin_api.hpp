// How a plugin offers a scheme, in version 1 of htslib's plugin interface, whose header is not installed.
#pragma once

#include "plugin/files/hfile_backend.hpp"

extern "C" {

// A priority below 1000 says that the structure ends here.
struct hFILE_scheme_handler {
    hFILE* (*open)(const char* url, const char* mode);
    int (*isremote)(const char* url);
    const char* provider;
    int priority;
};

struct hFILE_plugin {
    int api_version;
    void* obj;
    const char* name;
    void (*destroy)();
};

// Keeps both pointers.
void hfile_add_scheme_handler(const char* scheme, const hFILE_scheme_handler* handler);
}
