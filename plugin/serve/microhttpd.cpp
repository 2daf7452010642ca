// The server, on libmicrohttpd. Each connection has a thread, which only waits and copies: the catalog's workers
// decode.
#include <microhttpd.h>
#include <unistd.h>

#include <cstring>

#include "plugin/files/optional_library.hpp"
#include "plugin/serve/server.hpp"
#include "plugin/serve/site.hpp"
#include "plugin/serve/sockets.hpp"

namespace ransack::serve {
namespace {

struct Http {
    const alignment::OptionalLibrary library{"libmicrohttpd.so.12"};

    RANSACK_LOADED(MHD_start_daemon);
    RANSACK_LOADED(MHD_stop_daemon);
    RANSACK_LOADED(MHD_get_connection_info);
    RANSACK_LOADED(MHD_set_connection_option);
    RANSACK_LOADED(MHD_lookup_connection_value);
    RANSACK_LOADED(MHD_create_response_from_callback);
    RANSACK_LOADED(MHD_add_response_header);
    RANSACK_LOADED(MHD_queue_response);
    RANSACK_LOADED(MHD_destroy_response);
};

const Http& http() {
    static const Http loaded;
    return loaded;
}

constexpr std::size_t kPieceBytes = std::size_t{64} << 10;
constexpr std::size_t kStackBytes = std::size_t{1} << 20;
constexpr unsigned kSecondsToShowToken = 15;

// Room for connections that have been told to go, and have not gone yet.
constexpr unsigned kClosingConnections = 256;

struct Body {
    Reply reply;
    folder::Catalog& catalog;
    Connections::Connection& connection;
};

ssize_t read_body(void* context, std::uint64_t position, char* into, std::size_t room) {
    Body& body = *static_cast<Body*>(context);
    const Reply& reply = body.reply;
    body.connection.touch();
    try {
        room = std::min<std::uint64_t>(room, reply.length - position);
        std::size_t count = position < reply.text.size() ? reply.text.copy(into, room, position) : 0;
        if (count < room && reply.file) {
            count += reply.file->read(reply.offset + position + count - reply.text.size(),
                                      {reinterpret_cast<std::uint8_t*>(into) + count, room - count});
        }
        if (count > 0) return static_cast<ssize_t>(count);
    } catch (const std::exception&) {
        body.catalog.report_failure();
    }
    return MHD_CONTENT_READER_END_WITH_ERROR;
}

class MicroServer final : public Server {
public:
    MicroServer(folder::Catalog& catalog, const ServerOptions& options)
        : catalog_(catalog), site_(catalog, options.origins), connections_(options.connections) {
        const Http& library = http();
        const Listener listener = listen_on(options.address, options.port);
        base_url_ = "http://" + listener.authority + '/' + site_.token() + '/';
        on_loopback_ = listener.on_loopback;
        // clang-format off
        daemon_ = library.MHD_start_daemon(
            MHD_USE_THREAD_PER_CONNECTION | MHD_USE_INTERNAL_POLLING_THREAD | MHD_USE_POLL | MHD_USE_ITC,
            0, nullptr, nullptr, &on_request, this,
            MHD_OPTION_LISTEN_SOCKET, listener.descriptor,
            MHD_OPTION_CONNECTION_LIMIT, options.connections + kClosingConnections,
            MHD_OPTION_CONNECTION_TIMEOUT, kSecondsToShowToken,
            MHD_OPTION_THREAD_STACK_SIZE, kStackBytes,
            MHD_OPTION_NOTIFY_CONNECTION, &on_connection, this,
            MHD_OPTION_UNESCAPE_CALLBACK, &leave_escaped, nullptr,
            MHD_OPTION_END);
        // clang-format on
        if (daemon_ == nullptr) throw Error(ErrorKind::io, "cannot start the HTTP server");
    }

    ~MicroServer() override { http().MHD_stop_daemon(daemon_); }

    [[nodiscard]] const std::string& base_url() const override { return base_url_; }
    [[nodiscard]] bool on_loopback() const override { return on_loopback_; }

private:
    // A path is decoded part by part, later, so that an escaped slash or zero stays within its part.
    static std::size_t leave_escaped(void* /*context*/, MHD_Connection* /*connection*/, char* text) {
        return std::strlen(text);
    }

    static void on_connection(void* context, MHD_Connection* connection, void** ours,
                              MHD_ConnectionNotificationCode event) {
        Connections& connections = static_cast<MicroServer*>(context)->connections_;
        if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
            if (*ours != nullptr) connections.remove(*static_cast<Connections::Connection*>(*ours));
            return;
        }
        try {
            *ours = &connections.add(
                http().MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
        } catch (const std::bad_alloc&) {
            *ours = nullptr;
        }
    }

    // It is called when the headers have come, and again at the end of the request. A reply to the first call closes
    // the connection, which suits strangers and uploads.
    static MHD_Result on_request(void* context, MHD_Connection* connection, const char* path, const char* method,
                                 const char* /*version*/, const char* /*upload*/, std::size_t* upload_bytes,
                                 void** begun) {
        MicroServer& self = *static_cast<MicroServer*>(context);
        auto* const ours = static_cast<Connections::Connection*>(
            http().MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context);
        if (ours == nullptr || *upload_bytes != 0) return MHD_NO;
        const auto header = [&](const char* name) -> std::string_view {
            const char* const value = http().MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
            return value != nullptr ? value : "";
        };
        try {
            if (!self.site_.admits(path)) return self.send(connection, *ours, Site::not_found());
            ours->admitted = true;
            ours->touch();
            http().MHD_set_connection_option(connection, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
            const bool uploads = !header("Content-Length").empty() || !header("Transfer-Encoding").empty();
            if (!uploads && std::exchange(*begun, context) == nullptr) return MHD_YES;
            return self.send(connection, *ours, self.site_.answer({method, path, header}));
        } catch (const std::exception&) {
            return MHD_NO;
        }
    }

    MHD_Result send(MHD_Connection* connection, Connections::Connection& ours, Reply reply) {
        auto* const body = new Body{std::move(reply), catalog_, ours};
        const auto release = [](void* finished) { delete static_cast<Body*>(finished); };
        const std::uint64_t length = body->reply.length;
        MHD_Response* const response = http().MHD_create_response_from_callback(
            length, std::clamp<std::uint64_t>(length, 1, kPieceBytes), read_body, body, release);
        if (response == nullptr) {
            release(body);
            return MHD_NO;
        }
        bool whole = true;
        for (const auto& [name, value] : body->reply.headers) {
            whole = whole && http().MHD_add_response_header(response, name.c_str(), value.c_str()) == MHD_YES;
        }
        const MHD_Result result = whole ? http().MHD_queue_response(connection, body->reply.status, response) : MHD_NO;
        http().MHD_destroy_response(response);
        return result;
    }

    folder::Catalog& catalog_;
    const Site site_;
    Connections connections_;
    std::string base_url_;
    bool on_loopback_ = false;
    MHD_Daemon* daemon_ = nullptr;
};

}  // namespace

std::unique_ptr<Server> start(folder::Catalog& catalog, const ServerOptions& options) {
    return std::make_unique<MicroServer>(catalog, options);
}

}  // namespace ransack::serve
