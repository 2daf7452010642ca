// How the hFILE plugin hears what a host tells htslib about a file. The host must have had libransack-fields preloaded.
#pragma once

struct htsFile;

extern "C" {

struct ransack_fields_listener {
    void (*required)(htsFile* file, int sam_fields);
    void (*filtered)(htsFile* file);
    void (*indexed)(htsFile* file, const char* name, const char* index_name);  // either name may be null
};

// Keeps the pointer, in place of any earlier one.
void ransack_fields_listen(const ransack_fields_listener* listener);
}
