#include <algorithm>
#include <csignal>

#include "plugin/files/text.hpp"
#include "plugin/serve/server.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/sharing.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

// As a browser sends them: a scheme and a host, in lower case, with no path.
std::vector<std::string> origins_in(std::string_view list) {
    std::vector<std::string> origins;
    while (!list.empty()) {
        std::string origin(alignment::take_until(list, ','));
        if (origin.ends_with('/')) origin.pop_back();
        std::ranges::transform(origin, origin.begin(), [](unsigned char letter) { return std::tolower(letter); });
        const std::size_t host = origin.find("://");
        const bool plain = std::ranges::all_of(origin, [](unsigned char letter) { return std::isgraph(letter) != 0; });
        if (origin != "*" && (!plain || host == std::string::npos || origin.find('/', host + 3) != std::string::npos)) {
            throw UsageError("--origin is a scheme and a host, such as https://igv.org, not '" + origin + "'");
        }
        origins.push_back(std::move(origin));
    }
    return origins;
}

// Blocks them, in this thread and all that it starts. One that is ignored, as under nohup, stays so.
sigset_t take_stop_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    if (struct sigaction hangup{}; sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
        sigaddset(&signals, SIGHUP);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return signals;
}

std::unique_ptr<serve::Server> start_server(folder::Catalog& catalog, const serve::ServerOptions& options) {
    try {
        return serve::start(catalog, options);
    } catch (const Error& error) {
        if (error.kind() != ErrorKind::unsupported) throw;
        throw Error(error.kind(), std::string("serve needs the library libmicrohttpd (") + error.what() + ")");
    }
}

int run(const Arguments& arguments) {
    serve::ServerOptions options{.origins = origins_in(arguments.origins)};
    if (!arguments.bind.empty()) options.address = arguments.bind;
    if (!arguments.port.empty()) options.port = number_from(arguments.port, "--port", 0, 65535);

    // A connection takes a socket, an archive, and the descriptors that wake its thread.
    options.connections = std::clamp<std::uint64_t>(allow_many_files() / 4, 1, options.connections);
    const auto catalog = open_catalog(arguments, {.confined = true});
    const sigset_t signals = take_stop_signals();
    const auto server = start_server(*catalog, options);
    print(server->base_url() + "\n");
    std::signal(SIGPIPE, SIG_IGN);
    if (!server->on_loopback() && !arguments.quiet) {
        report("warning: other machines can connect, and nothing is encrypted, the token included");
    }
    int signal = 0;
    sigwait(&signals, &signal);
    return kExitDone;
}

}  // namespace

Command serve_command() {
    return {
        "serve",
        "show archives as BAM files over HTTP, for any program",
        {"SOURCE"},
        {"SOURCE is an archive or its URL, or a folder of archives with its subfolders. The first line of output is a "
         "URL, after "
         "which "
         "x.rsk and x.bam.rsk appear as x.bam, x.bam.bai and x.bam.csi, read-only. Only what a program reads is "
         "decoded. It runs until it is interrupted.",
         "The URL holds a random token, and whoever has it can read the files. Nothing outside SOURCE is served, not "
         "even through a link. There is no TLS: to reach it from another machine, use an SSH tunnel or a proxy."},
        {{0, "port", &Arguments::port, "N", "listen on this port (default: 0, which takes a free one)"},
         {0, "bind", &Arguments::bind, "ADDRESS", "listen on this address (default: 127.0.0.1, this machine only)"},
         {0, "origin", &Arguments::origins, "LIST", "let web pages from these origins read (CORS; default: none)"},
         fasta_option(),
         cache_option(),
         threads_option(),
         quiet_option()},
        {{"Serve a folder of archives", "ransack serve archives"},
         {"Serve one to IGV's web app", "ransack serve --origin https://igv.org sample.rsk"}},
        run,
    };
}

}  // namespace ransack::cli
