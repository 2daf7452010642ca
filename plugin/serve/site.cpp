#include "plugin/serve/site.hpp"

#include <strings.h>
#include <sys/random.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
#include <limits>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"

namespace ransack::serve {
namespace {

using folder::Item;
using folder::Kind;

constexpr std::string_view kMethods = "GET, HEAD, OPTIONS";

void put_hex(std::uint8_t byte, std::string& out) {
    constexpr std::string_view kDigits = "0123456789abcdef";
    out.push_back(kDigits[byte >> 4]);
    out.push_back(kDigits[byte & 15]);
}

std::string random_token() {
    std::array<std::uint8_t, 16> bytes{};
    if (getentropy(bytes.data(), bytes.size()) != 0) alignment::fail_system("draw", "a random token");
    std::string token;
    for (const std::uint8_t byte : bytes) put_hex(byte, token);
    return token;
}

// Nothing if an escape is malformed.
std::optional<std::string> percent_decoded(std::string_view text) {
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
        std::uint8_t byte = text[at];
        if (byte == '%') {
            if (text.size() - at < 3) return std::nullopt;
            const char* const digits = &text[at + 1];
            if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return std::nullopt;
            at += 2;
        }
        plain.push_back(static_cast<char>(byte));
    }
    return plain;
}

std::string percent_encoded(std::string_view plain) {
    std::string text;
    for (const unsigned char byte : plain) {
        const bool safe = (byte < 128 && std::isalnum(byte) != 0) || byte == '-' || byte == '.' || byte == '_';
        text.push_back(safe ? static_cast<char>(byte) : '%');
        if (!safe) put_hex(byte, text);
    }
    return text;
}

// One that is too large for 64 bits is as good as the largest.
std::optional<std::uint64_t> number_in(std::string_view text) {
    std::uint64_t number = std::numeric_limits<std::uint64_t>::max();
    const char* const end = text.data() + text.size();
    return !text.empty() && std::from_chars(text.data(), end, number).ptr == end ? std::optional(number) : std::nullopt;
}

struct Range {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
};

// Empty if it lies beyond the file. Nothing for a header that RFC 9110 lets a server ignore: a malformed one, or one
// with several ranges.
std::optional<Range> range_in(std::string_view header, std::uint64_t size) {
    constexpr std::string_view kUnit = "bytes=";
    if (header.size() < kUnit.size() || strncasecmp(header.data(), kUnit.data(), kUnit.size()) != 0) {
        return std::nullopt;
    }
    header.remove_prefix(kUnit.size());
    const std::size_t dash = header.find('-');
    if (dash == std::string_view::npos) return std::nullopt;
    const std::optional<std::uint64_t> first = number_in(header.substr(0, dash));
    const std::optional<std::uint64_t> last = number_in(header.substr(dash + 1));
    if (dash == 0) return last ? std::optional(Range{size - std::min(size, *last), size}) : std::nullopt;
    if (!first || (last ? *last < *first : dash + 1 != header.size())) return std::nullopt;
    return Range{std::min(*first, size), last && *last < size ? *last + 1 : size};
}

std::string entity_tag(const folder::Version& version, std::uint64_t size) {
    std::string tag = std::to_string(size);
    for (const std::int64_t part : {static_cast<std::int64_t>(version.inode), version.seconds, version.nanoseconds}) {
        tag.append("-").append(std::to_string(part));
    }
    return '"' + tag + '"';
}

std::string http_date(std::time_t seconds) {
    std::tm parts{};
    std::array<char, 64> text{};
    if (gmtime_r(&seconds, &parts) != nullptr) strftime(text.data(), text.size(), "%a, %d %b %Y %T GMT", &parts);
    return text.data();
}

Reply text_reply(unsigned status, std::string text) {
    return {status, {{"Content-Type", "text/plain; charset=utf-8"}}, text.size(), std::move(text)};
}

}  // namespace

Site::Site(folder::Catalog& catalog, std::vector<std::string> origins)
    : catalog_(catalog), origins_(std::move(origins)), token_(random_token()) {}

// It takes as long wherever the first difference lies.
bool Site::admits(std::string_view path) const {
    if (path.size() < token_.size() + 2 || path[0] != '/' || path[token_.size() + 1] != '/') return false;
    volatile unsigned difference = 0;
    for (std::size_t i = 0; i < token_.size(); ++i) difference = difference | (path[i + 1] ^ token_[i]);
    return difference == 0;
}

Reply Site::not_found() { return text_reply(404, "There is no such file.\n"); }

Reply Site::answer(const Request& request) const {
    Reply reply;
    if (request.method == "GET" || request.method == "HEAD") {
        reply = find_and_read(request);
    } else {
        reply = request.method == "OPTIONS" ? Reply{204} : text_reply(405, "This server is read-only.\n");
        reply.headers.emplace_back("Allow", kMethods);
    }
    reply.headers.emplace_back("Cache-Control", "no-store, no-transform");
    reply.headers.emplace_back("X-Content-Type-Options", "nosniff");
    allow_origin(request, reply);
    return reply;
}

// The reason for a failure names local paths, so it goes to the server's own log.
Reply Site::find_and_read(const Request& request) const {
    try {
        std::optional<Item> item = catalog_.root();
        for (std::string_view rest = request.path.substr(token_.size() + 2); item && !rest.empty();) {
            const std::optional<std::string> name = percent_decoded(alignment::take_until(rest, '/'));
            item = name ? catalog_.find(*item, *name) : std::nullopt;
        }
        if (item && item->kind == Kind::folder) return list(*item);
        return item && !request.path.ends_with('/') ? read(request, *item) : not_found();
    } catch (const std::exception&) {
        const int cause = catalog_.report_failure();
        return text_reply(cause == EACCES ? 403 : 500, "It cannot be read; the server's own messages say why.\n");
    }
}

Reply Site::list(const Item& folder) const {
    std::string text;
    for (const folder::Entry& entry : catalog_.list(folder)) {
        text.append(percent_encoded(entry.name)).append(entry.kind == Kind::folder ? "/\n" : "\n");
    }
    return text_reply(200, std::move(text));
}

Reply Site::read(const Request& request, const Item& file) const {
    const std::uint64_t size = catalog_.size(file);
    const std::string tag = entity_tag(file.source.version, size);
    const std::string date = http_date(file.source.version.seconds);
    const std::string_view match = request.header("If-Match");
    if (!match.empty() && match != "*" && match.find(tag) == std::string_view::npos) {
        return text_reply(412, "The file has changed.\n");
    }
    const std::string_view condition = request.header("If-Range");
    const bool current = condition.empty() || condition == tag || condition == date;
    const std::optional<Range> range = current ? range_in(request.header("Range"), size) : std::nullopt;
    const auto [begin, end] = range.value_or(Range{0, size});
    if (begin == end) {
        Reply refusal = text_reply(416, "The range lies beyond the end of the file.\n");
        refusal.headers.emplace_back("Content-Range", "bytes */" + std::to_string(size));
        return refusal;
    }

    Reply reply{.status = range ? 206U : 200U, .length = end - begin};
    reply.headers = {{"Content-Type", "application/octet-stream"},
                     {"Accept-Ranges", "bytes"},
                     {"ETag", tag},
                     {"Last-Modified", date}};
    if (range) {
        reply.headers.emplace_back("Content-Range", "bytes " + std::to_string(begin) + '-' + std::to_string(end - 1) +
                                                        '/' + std::to_string(size));
    }
    if (request.method == "HEAD") return reply;

    // The first byte is read now, while a failure can still be a status. A later one can only cut the reply short.
    reply.file = catalog_.open(file, {.end = end});
    std::uint8_t first = 0;
    reply.file->read(begin, {&first, 1});
    reply.text.push_back(static_cast<char>(first));
    reply.offset = begin + 1;
    return reply;
}

void Site::allow_origin(const Request& request, Reply& reply) const {
    if (origins_.empty()) return;
    reply.headers.emplace_back("Vary", "Origin");
    const std::string_view origin = request.header("Origin");
    const auto named = std::ranges::find_if(origins_, [&](const std::string& it) { return it == "*" || it == origin; });
    if (named == origins_.end()) return;
    reply.headers.emplace_back("Access-Control-Allow-Origin", *named);
    reply.headers.emplace_back("Access-Control-Expose-Headers", "Accept-Ranges, Content-Length, Content-Range, ETag");
    if (request.method != "OPTIONS") return;
    reply.headers.emplace_back("Access-Control-Allow-Methods", kMethods);
    reply.headers.emplace_back("Access-Control-Allow-Headers", "Range, If-Range, If-Match");
    reply.headers.emplace_back("Access-Control-Allow-Private-Network", "true");
    reply.headers.emplace_back("Access-Control-Max-Age", "600");
}

}  // namespace ransack::serve
