#include "tools/ransack/sharing.hpp"

#include <sys/resource.h>

#include <charconv>

#include "plugin/files/remote.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {

Option cache_option() {
    return {0, "cache", &Arguments::cache, "MB", "keep at most this much of decoded records (default: 256)"};
}

Option fasta_option() { return reference_option("the FASTA reference of archives made with --against"); }

std::uint64_t number_from(const std::string& text, std::string_view name, std::uint64_t least, std::uint64_t most) {
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error == std::errc() && end == text.data() + text.size() && number >= least && number <= most) return number;
    throw UsageError(std::string(name) + " is a number from " + std::to_string(least) + " to " + std::to_string(most) +
                     ", not '" + text + "'");
}

std::unique_ptr<folder::Catalog> open_catalog(const Arguments& arguments, folder::CatalogOptions options) {
    constexpr std::uint64_t kMostMegabytes = 1'000'000;
    if (!arguments.cache.empty())
        options.cache_bytes = number_from(arguments.cache, "--cache", 1, kMostMegabytes) << 20;
    options.fasta = arguments.reference;
    options.workers = thread_count(arguments);
    options.report = [](const std::string& message) { report(message); };
    const std::string& name = arguments.operands[0];
    if (!alignment::is_url(name)) return std::make_unique<folder::Catalog>(name, std::move(options));
    std::unique_ptr<Source> source = alignment::open_remote(name);
    const std::string shown = alignment::shown_name(name);
    if (!source->size()) throw Error(ErrorKind::invalid_argument, shown + ": its server gives no ranges, or no length");
    return std::make_unique<folder::Catalog>(shown, std::move(source), std::move(options));
}

std::uint64_t allow_many_files() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlimit raised{limit.rlim_max, limit.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

}  // namespace ransack::cli
