// Files behind http, https, s3 and gs URLs, through htslib's own back ends and credentials.
#pragma once

#include <memory>
#include <string>

#include "ransack/error.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

// Whether it has one of those schemes, and no local file has that name.
bool is_url(const std::string& name);

// For messages: a URL without its user, password and query, or any other name as it is.
std::string shown_name(const std::string& name);

// Throws if it is a URL. `purpose` is what needs a local file, as in "output".
void require_local(const std::string& name, const char* purpose);

// What to add to the message of an error in the data of `name`, which may also be as it is shown.
std::string doubt_about(const std::string& name, ErrorKind kind);

// It can seek if the server gives a length and ranges, and is like a pipe if not. Opening takes two requests at most,
// which bring the file's start and its end. A read elsewhere takes another, unless it lies a little ahead of the last.
//
// A reply that is cut is asked for again, if the file's start, end and length are still the same. Otherwise htslib
// shows no sign of a file that was replaced between requests, so only read data whose parts vouch for each other.
std::unique_ptr<Source> open_remote(const std::string& url);

// That for a URL, and a FileSource for anything else.
std::unique_ptr<Source> open_source(const std::string& name);

}  // namespace ransack::alignment
