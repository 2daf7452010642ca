// The worker pipeline, and files.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <mutex>
#include <set>
#include <thread>

#include "archive/pipeline.hpp"
#include "ransack/io.hpp"
#include "support/errors.hpp"
#include "support/folder.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

using archive::NoScratch;
using archive::Pipeline;

// Sends 0 to count - 1 through, and returns what comes back.
std::vector<int> pump(Pipeline<int>& pipeline, int count) {
    std::vector<int> results;
    for (int i = 0; i < count; ++i) {
        if (pipeline.full()) results.push_back(pipeline.collect());
        pipeline.next() = i;
        pipeline.submit();
    }
    while (!pipeline.empty()) results.push_back(pipeline.collect());
    return results;
}

TEST(Pipeline, KeepsTheOrderWhenALaterJobFinishesFirst) {
    std::atomic<int> finished = 0;
    Pipeline<int> pipeline(3, [&](int& job, NoScratch&) {
        while (job == 0 && finished < 2) std::this_thread::yield();
        job *= job;
        ++finished;
    });
    const std::vector<int> results = pump(pipeline, 200);
    ASSERT_EQ(results.size(), 200U);
    for (int i = 0; i < 200; ++i) EXPECT_EQ(results[i], i * i);
}

TEST(Pipeline, OneThreadIsTheCallers) {
    Pipeline<int> pipeline(1, [owner = std::this_thread::get_id()](int& job, NoScratch&) {
        job = std::this_thread::get_id() == owner ? 1 : 0;
    });
    EXPECT_EQ(pump(pipeline, 3), std::vector<int>(3, 1));
}

TEST(Pipeline, ThoseOfOneThreadShareTheirWorkers) {
    std::mutex mutex;
    std::set<std::thread::id> workers;
    const auto note = [&](int&, NoScratch&) {
        const std::lock_guard lock(mutex);
        workers.insert(std::this_thread::get_id());
    };
    std::array pipelines = {Pipeline<int>(2, note), Pipeline<int>(2, note), Pipeline<int>(2, note)};
    for (Pipeline<int>& pipeline : pipelines) pump(pipeline, 50);
    EXPECT_LE(workers.size(), 2U);
    EXPECT_FALSE(workers.contains(std::this_thread::get_id()));
}

TEST(Pipeline, ThrowsAJobsErrorInItsTurnAndWorksAfterACancel) {
    for (const unsigned threads : {1, 4}) {
        Pipeline<int> pipeline(threads, [](int& job, NoScratch&) {
            if (job >= 20) throw Error(job == 20 ? ErrorKind::corrupt : ErrorKind::io, "a job failed");
        });
        EXPECT_EQ(error_of([&] { pump(pipeline, 100); }), ErrorKind::corrupt);
        pipeline.cancel();
        EXPECT_EQ(pump(pipeline, 3), (std::vector<int>{0, 1, 2}));
    }
}

class Files : public testing::Test, protected TemporaryFolder {
protected:
    static void write(const std::string& path, const Bytes& bytes, bool overwrite = false) {
        FileSink sink(path, {.overwrite = overwrite});
        sink.write(bytes);
        sink.commit();
    }
};

TEST_F(Files, TakeTheirNameOnlyWhenCommitted) {
    write(path("a"), {1, 2, 3});
    EXPECT_EQ(error_of([&] { write(path("a"), {4}); }), ErrorKind::io);
    FileSink(path("a"), {.overwrite = true}).write(Bytes{5});
    FileSink(path("b")).write(Bytes{6});
    EXPECT_EQ(read_file(path("a")), (Bytes{1, 2, 3}));
    EXPECT_EQ(entries(), 1U);
}

TEST_F(Files, OneThatAppearsMeanwhileIsNotReplaced) {
    {
        FileSink slow(path("a"));
        write(path("a"), {1});
        EXPECT_EQ(error_of([&] { slow.commit(); }), ErrorKind::io);
    }
    EXPECT_EQ(read_file(path("a")), Bytes{1});
    EXPECT_EQ(entries(), 1U);
}

TEST_F(Files, AReplacementKeepsTheLinkAndThePrivacy) {
    write(path("a"), {1});
    ASSERT_EQ(chmod(path("a").c_str(), 0600), 0);
    std::filesystem::create_symlink("a", path("link"));
    write(path("link"), {2}, true);
    EXPECT_TRUE(std::filesystem::is_symlink(path("link")));
    EXPECT_EQ(read_file(path("a")), Bytes{2});
    EXPECT_EQ(std::filesystem::status(path("a")).permissions(), std::filesystem::perms{0600});
}

TEST_F(Files, AFifoIsUsedInPlaceAndCannotSeek) {
    ASSERT_EQ(mkfifo(path("fifo").c_str(), 0600), 0);
    const std::jthread writer([&] { write(path("fifo"), {7, 8}); });
    FileSource source(path("fifo"));
    Bytes bytes(2);
    EXPECT_EQ(source.size(), std::nullopt);
    EXPECT_EQ(source.read(bytes), 2U);
    EXPECT_EQ(bytes, (Bytes{7, 8}));
    EXPECT_EQ(source.read(bytes), 0U);
}

TEST_F(Files, ARegularFileCanSeek) {
    write(path("a"), {1, 2, 3});
    const FileSource source(path("a"));
    Bytes bytes(4);
    EXPECT_EQ(source.size(), 3U);
    EXPECT_EQ(source.read_at(1, bytes), 2U);
    EXPECT_EQ(bytes, (Bytes{2, 3, 0, 0}));
}

TEST_F(Files, FailuresAreIoErrors) {
    EXPECT_EQ(error_of([&] { FileSource(path("absent")); }), ErrorKind::io);
    EXPECT_EQ(error_of([&] { FileSource(path(".")); }), ErrorKind::io);
    EXPECT_EQ(error_of([&] { write(path("absent/a"), {1}); }), ErrorKind::io);
    EXPECT_EQ(error_of([&] { write("/dev/full", {1}); }), ErrorKind::io);
}

}  // namespace
}  // namespace ransack::test
