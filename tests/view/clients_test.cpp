// Many clients at once, through the catalog, the server and the mount. These run under ThreadSanitizer too.
#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <future>
#include <random>
#include <thread>

#include "plugin/mount/mount.hpp"
#include "plugin/serve/server.hpp"
#include "support/folder.hpp"
#include "view/archives.hpp"

namespace ransack::test {
namespace {

constexpr int kClients = 16;

// One request, to a server of ours on loopback.
class Download {
public:
    Download(const std::string& url, std::uint64_t first, std::uint64_t last) {
        const std::size_t port = url.rfind(':') + 1;
        sockaddr_in address{AF_INET, htons(std::stoi(url.substr(port))), {htonl(INADDR_LOOPBACK)}, {}};
        const int little = 4096;
        if (last - first > 1'000'000) setsockopt(socket_, SOL_SOCKET, SO_RCVBUF, &little, sizeof little);
        EXPECT_EQ(connect(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
        const std::string request =
            "GET " + url.substr(url.find('/', port)) +
            " HTTP/1.1\r\nHost: here\r\nConnection: close\r\nRange: bytes=" + std::to_string(first) + '-' +
            std::to_string(last) + "\r\n\r\n";
        EXPECT_GT(send(socket_, request.data(), request.size(), MSG_NOSIGNAL), 0);
    }
    Download(const Download&) = delete;
    Download& operator=(const Download&) = delete;
    ~Download() { close(socket_); }

    void await_reply() const {
        char first = 0;
        EXPECT_EQ(recv(socket_, &first, 1, MSG_PEEK), 1);
    }

    [[nodiscard]] Bytes body() const {
        std::string reply;
        std::array<char, 30'000> piece{};
        for (ssize_t count = 0; (count = recv(socket_, piece.data(), piece.size(), 0)) > 0;) {
            reply.append(piece.data(), count);
        }
        const std::size_t blank = reply.find("\r\n\r\n");
        return blank == std::string::npos ? Bytes() : Bytes(reply.begin() + blank + 4, reply.end());
    }

private:
    const int socket_ = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
};

// Two archives, behind a cache that holds a tenth of their pages.
class Clients : public testing::Test {
protected:
    using Fetch = std::function<Bytes(const std::string& name, std::size_t offset, std::size_t count)>;

    Clients() {
        std::signal(SIGPIPE, SIG_IGN);
        for (const std::string name : {"a", "b"}) {
            const auto reads = sorted_reads(20'000, 3, name[0]);
            const Bytes archive = paged(join({plain_header(3), bam_records(reads)}), 40'000);
            write_file(source_.path(name + ".rsk"), archive);
            const auto file = view_of(archive);
            files_.emplace_back(name + ".bam", read_all(file));
            const Buffer index = file->make_index(view::IndexKind::bai);
            files_.emplace_back(name + ".bam.bai", Bytes(index.data(), index.data() + index.size()));
        }
    }

    // Some read small stretches, and some read long enough to be decoded ahead for.
    void read_at_once(const Fetch& fetch) const {
        std::vector<std::jthread> clients;
        clients.reserve(kClients);
        for (int client = 0; client < kClients; ++client) {
            clients.emplace_back([&, client] {
                std::mt19937 random(client);
                for (int turn = 0; turn < 12; ++turn) {
                    const auto& [name, bytes] = files_[random() % files_.size()];
                    const std::size_t offset = random() % bytes.size();
                    const std::size_t count = 1 + std::min<std::size_t>(random() % (turn % 3 == 0 ? 500'000 : 9000),
                                                                        bytes.size() - offset - 1);
                    ASSERT_TRUE(std::ranges::equal(fetch(name, offset, count), ByteView(bytes).subspan(offset, count)))
                        << name << " at " << offset;
                }
            });
        }
    }

    // Null where this build or this machine lacks the library.
    std::unique_ptr<serve::Server> start_server(const serve::ServerOptions& options) {
        try {
            return serve::start(catalog_, options);
        } catch (const Error& error) {
            if (error.kind() != ErrorKind::unsupported) throw;
            return nullptr;
        }
    }

    const TemporaryFolder source_;
    folder::Catalog catalog_{source_.path(""), {.cache_bytes = 400'000, .workers = 3}};
    std::vector<std::pair<std::string, Bytes>> files_;
};

TEST_F(Clients, SixteenShareOneOpenFile) {
    std::map<std::string, std::unique_ptr<folder::OpenFile>> open;
    for (const auto& file : files_) {
        open[file.first] = catalog_.open(catalog_.find(catalog_.root(), file.first).value(), {.in_order = false});
    }
    read_at_once([&](const std::string& name, std::size_t offset, std::size_t count) {
        Bytes bytes(count);
        bytes.resize(open.at(name)->read(offset, bytes));
        return bytes;
    });
}

TEST_F(Clients, SixteenReadThroughTheServer) {
    const auto server = start_server({});
    if (!server) GTEST_SKIP() << "libmicrohttpd is absent";
    read_at_once([&](const std::string& name, std::size_t offset, std::size_t count) {
        if (count % 4 == 0) Download(server->base_url() + name, offset, offset + 900'000).await_reply();  // and leaves
        return Download(server->base_url() + name, offset, offset + count - 1).body();
    });
}

TEST_F(Clients, ThoseThatStallGiveUpTheirPlacesOnlyToNewcomers) {
    const auto server = start_server({.connections = 4});
    if (!server) GTEST_SKIP() << "libmicrohttpd is absent";
    const auto& [name, bytes] = files_[0];
    std::list<Download> stalled;
    for (int i = 0; i < 12; ++i) stalled.emplace_back(server->base_url() + name, 0, bytes.size()).await_reply();
    EXPECT_EQ(Download(server->base_url() + name, 0, 99).body(), Bytes(bytes.begin(), bytes.begin() + 100));
    EXPECT_EQ(std::ranges::count(stalled, bytes, &Download::body), 3);
}

TEST_F(Clients, SixteenReadThroughTheMount) {
    const TemporaryFolder point;
    std::promise<std::string> refusal;
    std::jthread mounted([&] {
        try {
            mount::run(catalog_, point.path(""), [&] { refusal.set_value(""); });
        } catch (const Error& error) {
            refusal.set_value(error.what());
        }
    });
    if (const std::string why = refusal.get_future().get(); !why.empty()) GTEST_SKIP() << why;
    read_at_once([&](const std::string& name, std::size_t offset, std::size_t count) {
        const int file = open(point.path(name).c_str(), O_RDONLY | O_CLOEXEC);
        Bytes bytes(count);
        bytes.resize(std::max<ssize_t>(0, pread(file, bytes.data(), count, offset)));
        posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);  // or the kernel would answer most reads itself
        close(file);
        return bytes;
    });
    EXPECT_EQ(std::system(("fusermount3 -u '" + point.path("") + "'").c_str()), 0);
}

}  // namespace
}  // namespace ransack::test
