// The decoded pages of any number of files, up to a number of bytes, and the workers that decode them. A page that
// several readers want at once is decoded once. Any thread may use it, and so may the child of a fork.
#pragma once

#include <compare>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "plugin/view/bam_file.hpp"
#include "system/thread.hpp"

namespace ransack::view {

struct CacheOptions {
    std::size_t bytes = 0;
    unsigned workers = 0;

    // Whether a reader decodes the page that it waits for. If not, only workers hold a decoder's working memory,
    // however many threads read.
    bool readers_decode = true;
};

struct PageRequest {
    std::shared_ptr<const BamFile> file;
    std::uint64_t number = 0;
    std::uint32_t fields = kFieldAll;
};

class PageCache {
public:
    explicit PageCache(const CacheOptions& options);
    ~PageCache();

    [[nodiscard]] unsigned workers() const { return options_.workers; }

    // The page stays valid after it leaves the cache, but must not outlive it. A failure is not remembered.
    std::shared_ptr<const Page> get(const PageRequest& request);

    // Has the page decoded on a worker. Returns false if half of the cache holds such pages that nobody has read.
    bool expect(const PageRequest& request);

    // These drop a page: one that has been read and that no reader waits for, or one that was expected and not read.
    void forget(const PageRequest& request);
    void withdraw(const PageRequest& request);

    struct Usage {
        std::size_t bytes = 0;
        std::uint64_t decoded = 0;  // pages, so far
    };
    [[nodiscard]] Usage usage() const;

private:
    struct Key {
        std::uint64_t file = 0;
        std::uint64_t number = 0;
        std::uint32_t fields = 0;

        explicit Key(const PageRequest& request);
        // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees the 0 that a comparison is rewritten with
        auto operator<=>(const Key&) const = default;
    };
    struct Slot;
    using SlotPtr = std::shared_ptr<Slot>;
    using Lock = std::unique_lock<std::mutex>;

    static void before_fork();
    static void after_fork(bool in_child);

    SlotPtr add(const PageRequest& request);
    void mark_read(Slot& slot);
    void remove(Slot& slot);
    void trim();
    bool hire();
    void enqueue(const SlotPtr& slot, bool urgent);
    void work();
    void decode(Slot& slot, Lock& lock);
    std::shared_ptr<Page> blank_page();

    const CacheOptions options_;

    // Memory that a scan has just left is still in the CPU's cache, and needs no page faults.
    std::mutex spares_mutex_;
    std::vector<Buffer> spares_;

    mutable std::mutex mutex_;
    std::condition_variable queued_;
    std::condition_variable finished_;
    std::map<Key, SlotPtr> slots_;
    std::list<Slot*> by_age_;  // the one used last comes last
    std::deque<SlotPtr> queue_;
    Usage usage_;
    std::size_t unread_bytes_ = 0;
    std::size_t decoding_ = 0;
    bool forking_ = false;
    bool stopping_ = false;
    std::list<system::Thread> threads_;  // started when first needed
};

}  // namespace ransack::view
