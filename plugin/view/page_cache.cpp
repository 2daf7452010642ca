#include "plugin/view/page_cache.hpp"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <new>
#include <optional>
#include <string>
#include <system_error>

namespace ransack::view {
namespace {

// Neighbouring regions return to the same few pages, above all where reads are spliced across them. So this many stay,
// and as many may be decoded ahead, however large they are.
constexpr std::size_t kLeastPages = 4;

// A page that takes longer is waiting for something, perhaps for the very thread that forks.
constexpr auto kForkPatience = std::chrono::seconds(5);

struct Census {
    std::mutex mutex;
    std::vector<PageCache*> caches;
};

// Never destroyed, as a cache may outlive the static objects.
Census& census() {
    static auto* const all = new Census;
    return *all;
}

}  // namespace

struct PageCache::Slot {
    explicit Slot(const PageRequest& request)
        : key(request), bytes(request.file->page_bytes(request.number)), file(request.file) {}

    const Key key;
    const std::size_t bytes;
    std::shared_ptr<const BamFile> file;  // until a thread takes on the decoding
    std::list<Slot*>::iterator place;
    bool listed = true;
    bool unread = false;
    std::size_t waiting = 0;

    bool done = false;
    std::shared_ptr<const Page> page;  // null if it failed, and then no kind means that memory ran out
    std::optional<ErrorKind> error_kind;
    std::string error;
};

PageCache::Key::Key(const PageRequest& request)
    : file(request.file->serial()), number(request.number), fields(request.fields) {}

PageCache::PageCache(const CacheOptions& options) : options_(options) {
    [[maybe_unused]] static const int once = pthread_atfork(
        before_fork, [] { after_fork(false); }, [] { after_fork(true); });
    spares_.reserve(options.workers + 1);
    const Lock lock(census().mutex);
    census().caches.push_back(this);
}

PageCache::~PageCache() {
    {
        const std::scoped_lock lock(census().mutex, mutex_);
        std::erase(census().caches, this);
        stopping_ = true;
    }
    queued_.notify_all();
    threads_.clear();
}

// A child gets each page either decoded or not begun, and each mutex held by the one thread that it has.
void PageCache::before_fork() {
    census().mutex.lock();
    const auto deadline = std::chrono::steady_clock::now() + kForkPatience;
    for (PageCache* cache : census().caches) {
        Lock lock(cache->mutex_);
        cache->forking_ = true;
        cache->finished_.wait_until(lock, deadline, [&] { return cache->decoding_ == 0; });
        lock.release();
        cache->spares_mutex_.lock();
    }
}

void PageCache::after_fork(bool in_child) {
    for (PageCache* cache : census().caches) {
        cache->spares_mutex_.unlock();
        if (in_child) {
            // These count waiters that are gone, for which even their destructors would wait.
            std::construct_at(&cache->queued_);
            std::construct_at(&cache->finished_);
            cache->threads_.clear();
            cache->queue_.clear();
            cache->decoding_ = 0;
            while (!cache->by_age_.empty()) cache->remove(*cache->by_age_.front());
        }
        cache->forking_ = false;
        cache->mutex_.unlock();
        cache->queued_.notify_all();
    }
    census().mutex.unlock();
}

std::shared_ptr<const Page> PageCache::get(const PageRequest& request) {
    Lock lock(mutex_);
    const auto found = slots_.find(Key(request));
    const SlotPtr slot = found != slots_.end() ? found->second : add(request);
    by_age_.splice(by_age_.end(), by_age_, slot->place);
    mark_read(*slot);
    const bool leave_it = slot->file && !options_.readers_decode && hire();
    if (leave_it && slot->waiting == 0) enqueue(slot, true);
    ++slot->waiting;
    trim();
    if (slot->file && !leave_it) decode(*slot, lock);
    finished_.wait(lock, [&] { return slot->done; });
    --slot->waiting;
    if (slot->page) return slot->page;
    if (!slot->error_kind) throw std::bad_alloc();
    throw Error(*slot->error_kind, slot->error);
}

bool PageCache::expect(const PageRequest& request) {
    const Lock lock(mutex_);
    if (slots_.contains(Key(request))) return true;
    const std::size_t bytes = request.file->page_bytes(request.number);
    if (unread_bytes_ + bytes > std::max(options_.bytes, kLeastPages * bytes) / 2 || !hire()) return false;
    const SlotPtr slot = add(request);
    slot->unread = true;
    unread_bytes_ += bytes;
    enqueue(slot, false);
    trim();
    return true;
}

void PageCache::forget(const PageRequest& request) {
    const Lock lock(mutex_);
    const auto found = slots_.find(Key(request));
    if (found != slots_.end() && found->second->waiting == 0 && !found->second->unread) remove(*found->second);
}

void PageCache::withdraw(const PageRequest& request) {
    const Lock lock(mutex_);
    const auto found = slots_.find(Key(request));
    if (found != slots_.end() && found->second->unread) remove(*found->second);
}

PageCache::Usage PageCache::usage() const {
    const Lock lock(mutex_);
    return usage_;
}

PageCache::SlotPtr PageCache::add(const PageRequest& request) {
    auto slot = std::make_shared<Slot>(request);
    std::list<Slot*> place{slot.get()};
    slot->place = place.begin();
    slots_.emplace(slot->key, slot);
    by_age_.splice(by_age_.end(), place);
    usage_.bytes += slot->bytes;
    return slot;
}

void PageCache::mark_read(Slot& slot) {
    if (std::exchange(slot.unread, false)) unread_bytes_ -= slot.bytes;
}

void PageCache::remove(Slot& slot) {
    if (!std::exchange(slot.listed, false)) return;
    mark_read(slot);
    slot.file.reset();
    usage_.bytes -= slot.bytes;
    by_age_.erase(slot.place);
    slots_.erase(Key(slot.key));  // a copy, as this may destroy the slot
}

void PageCache::trim() {
    for (auto at = by_age_.begin();
         at != by_age_.end() && usage_.bytes > options_.bytes && slots_.size() > kLeastPages;) {
        Slot& slot = **at++;
        if (slot.waiting == 0 && !slot.unread) remove(slot);
    }
}

// Returns whether there is a worker.
bool PageCache::hire() {
    try {
        if (threads_.size() < std::min<std::size_t>(options_.workers, decoding_ + queue_.size() + 1)) {
            threads_.emplace_back("ransack-pages", [this] { work(); });
        }
    } catch (const std::system_error&) {
        // Those that there are must do, or else the readers.
    }
    return !threads_.empty();
}

// Pages that readers wait for come first, in the order asked. A page may be in the queue twice.
void PageCache::enqueue(const SlotPtr& slot, bool urgent) {
    const auto idle = [](const SlotPtr& other) { return other->waiting == 0; };
    queue_.insert(urgent ? std::ranges::find_if(queue_, idle) : queue_.end(), slot);
    queued_.notify_one();
}

void PageCache::work() {
    Lock lock(mutex_);
    while (true) {
        queued_.wait(lock, [&] { return stopping_ || (!queue_.empty() && !forking_); });
        if (stopping_) return;
        const SlotPtr slot = std::move(queue_.front());
        queue_.pop_front();
        if (slot->file) decode(*slot, lock);
    }
}

void PageCache::decode(Slot& slot, Lock& lock) {
    std::shared_ptr<const BamFile> file = std::move(slot.file);
    ++decoding_;
    lock.unlock();
    try {
        try {
            const std::shared_ptr<Page> page = blank_page();
            page->number = slot.key.number;
            page->fields = slot.key.fields;
            file->decode(*page);
            slot.page = page;
        } catch (const Error& error) {
            slot.error = error.what();
            slot.error_kind = error.kind();
        }
    } catch (const std::exception&) {
        slot.error_kind.reset();
    }
    file.reset();
    lock.lock();
    --decoding_;
    ++usage_.decoded;
    slot.done = true;
    finished_.notify_all();
    if (!slot.page) remove(slot);
}

std::shared_ptr<Page> PageCache::blank_page() {
    std::shared_ptr<Page> page(new Page, [this](Page* finished) {
        const std::unique_ptr<Page> owned(finished);
        const std::lock_guard lock(spares_mutex_);
        if (spares_.size() < spares_.capacity()) spares_.push_back(std::move(finished->records));
    });
    const std::lock_guard lock(spares_mutex_);
    if (!spares_.empty()) {
        page->records.swap(spares_.back());
        spares_.pop_back();
    }
    return page;
}

}  // namespace ransack::view
