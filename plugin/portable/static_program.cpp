// What only the static program has.
#include "plugin/files/portable.hpp"

const char* ransack::portable_lacks() { return "URLs, mount, serve, and the plugins that exec needs"; }

// The linker sends every call of dlopen() here. htslib would load the machine's plugins, and with them a second C
// library, which need not be the one that we were linked with.
extern "C" void* __wrap_dlopen(const char* /*name*/, int /*flags*/) { return nullptr; }
