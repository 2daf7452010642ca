// The plugin against htscodecs: each reads what the other writes. HTSCODECS names another peer than the system's.
#include <dlfcn.h>
#include <gtest/gtest.h>

#include <atomic>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>
#include <thread>

#include "support/samples.hpp"

namespace ransack::test {
namespace {

constexpr int k4x8 = 1 << 30;  // beside an order, in place of Nx16's flags
constexpr int kWideIfLarge = 1 << 17;

std::string variable(const char* name, const char* otherwise) {
    const char* value = std::getenv(name);
    return value != nullptr && *value != '\0' ? value : otherwise;
}

std::string plugin_path() { return variable("RANSACK_BUILD", "build") + "/lib/libransack-htscodecs.so"; }

// RTLD_LOCAL keeps each library's calls to itself.
class Library {
public:
    explicit Library(const std::string& path) : handle_(dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL)) {
        if (handle_ == nullptr) throw std::runtime_error(dlerror());
    }

    template <class Result, class... Arguments>
    Result call(const char* name, Arguments... arguments) const {
        void* function = dlsym(handle_, name);
        if (function == nullptr) throw std::runtime_error(dlerror());
        return reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
    }

    [[nodiscard]] Bytes encode(const Bytes& data, int mode) const {
        return run((mode & k4x8) != 0 ? "rans_compress" : "rans_compress_4x16", data, mode & ~k4x8).value_or(Bytes());
    }

    [[nodiscard]] std::optional<Bytes> decode(const Bytes& stream, int mode) const {
        return run((mode & k4x8) != 0 ? "rans_uncompress" : "rans_uncompress_4x16", stream);
    }

private:
    template <class... Order>
    std::optional<Bytes> run(const char* name, Bytes input, Order... order) const {
        input.reserve(1);
        unsigned size = 0;
        auto* out = call<std::uint8_t*>(name, input.data(), static_cast<unsigned>(input.size()), &size, order...);
        if (out == nullptr) return std::nullopt;
        Bytes result(out, out + size);
        std::free(out);
        return result;
    }

    void* handle_;
};

const Library& ours() {
    static const Library library(plugin_path());
    return library;
}

const Library& peer() {
    static const Library library(variable("HTSCODECS", "libhtscodecs.so.2"));
    return library;
}

std::vector<int> all_modes() {
    std::vector<int> modes = {k4x8, k4x8 | 1};
    for (int flags = 0; flags < 256; ++flags) {
        if ((flags & (2 | 16)) == 0) modes.push_back(flags);
    }
    return modes;
}

// Old releases of htscodecs write a few streams that they cannot read. Those prove nothing.
std::atomic<int> crossed{0};
std::atomic<int> peer_failed{0};

void expect_crossing(const Bytes& data, int mode) {
    SCOPED_TRACE(testing::Message() << "mode " << std::hex << mode << std::dec << ", " << data.size() << " bytes");
    const Bytes stream = ours().encode(data, mode);
    ASSERT_TRUE(ours().decode(stream, mode) == data);
    ASSERT_TRUE(peer().decode(stream, mode) == data);
    if (data.empty() && (mode & k4x8) != 0) return;  // htscodecs 1.3 divides by zero when it encodes this
    const Bytes theirs = peer().encode(data, mode);
    ++crossed;
    if (!theirs.empty() && peer().decode(theirs, mode) == data) {
        ASSERT_TRUE(ours().decode(theirs, mode) == data);
    } else {
        ++peer_failed;
    }
}

class Plugin : public testing::Test {
protected:
    void SetUp() override { crossed = peer_failed = 0; }
    void TearDown() override { EXPECT_LE(peer_failed, crossed / 8); }
};

TEST_F(Plugin, CrossesAtEveryShortLength) {
    for (std::size_t size = 0; size <= 300 && !HasFailure(); ++size) {
        for (const int mode : all_modes())
            expect_crossing(sample(kShapes[(size + mode) % 5], size, 1 + (size + mode / 4) % 19, size), mode);
    }
}

TEST_F(Plugin, CrossesAroundTheThresholds) {
    for (const std::size_t size : {999, 1000, 1001, 1033, 49'999, 50'000, 50'001}) {
        for (const int mode : all_modes()) {
            const Bytes data = sample(kShapes[(size + mode) % 5], size, 2 + (size + mode / 8) % 17, size);
            expect_crossing(data, mode);
            if (mode < k4x8) expect_crossing(data, mode | kWideIfLarge);
        }
    }
}

TEST_F(Plugin, CrossesWithEveryAlphabetSize) {
    for (unsigned symbols = 1; symbols <= 256 && !HasFailure(); ++symbols) {
        for (const int mode : {k4x8, k4x8 | 1, 0, 1, 4, 5, 197})
            expect_crossing(sample(kShapes[symbols % 4], 6000, symbols, symbols), mode);
    }
}

TEST_F(Plugin, CrossesOnSeededData) {
    std::mt19937_64 random(1);
    const std::vector<int> modes = all_modes();
    for (int trial = 0; trial < 1500 && !HasFailure(); ++trial) {
        const std::size_t size = random() % (std::size_t{4} << random() % 17);
        const auto symbols = static_cast<unsigned>(1 + random() % (2U << random() % 8));
        const Shape shape = kShapes[random() % 5];
        const Bytes data = sample(shape, size, symbols, random());
        expect_crossing(data, modes[random() % modes.size()]);
    }
}

TEST_F(Plugin, CrossesOnInputsThatHaveBrokenCodecs) {
    Bytes many_rare;
    for (int symbol = 0; symbol < 256; ++symbol) many_rare.insert(many_rare.end(), symbol < 100 ? 2000 : 1, symbol);
    Bytes top_three = sample(Shape::skewed, 2000, 3, 2);
    for (std::uint8_t& symbol : top_three) symbol = 0xfd + symbol % 3;
    const Bytes inputs[] = {many_rare,
                            top_three,
                            joined({Bytes(5000, 'A'), {'B'}}),
                            joined({Bytes(4080), bytes_of("AAABAA"), {0}}),
                            Bytes(60'000, 'N'),
                            bytes_of("ABCD"),
                            bytes_of("AAAAAAAB"),
                            joined({Bytes(999, 'A'), {'B'}}),
                            Bytes(100, 'A'),
                            Bytes(9, 'A'),
                            bytes_of("ABABABABABABABABABABABABABABABABABABABABABA"),
                            sample(Shape::uniform, 9000, 256, 1)};
    for (const Bytes& data : inputs) {
        for (const int mode : all_modes()) expect_crossing(data, mode);
    }
}

TEST_F(Plugin, FollowsThePolicyBits) {
    const auto flags = [](std::size_t size, int order) {
        return ours().encode(sample(Shape::markov, size, 9, 2), order).at(0);
    };
    EXPECT_EQ(flags(49'999, 1 | kWideIfLarge), 1);
    EXPECT_EQ(flags(50'000, 1 | kWideIfLarge), 5);
    EXPECT_EQ(flags(1000, 4), 0);
    EXPECT_EQ(flags(1001, 4), 4);
    EXPECT_EQ(flags(20, 8) & 8, 0);
    EXPECT_EQ(flags(21, 8), 8);
    EXPECT_EQ(flags(999, 32), 32);

    // The flags, three bytes of size, the count and two bytes of size for each stripe come before the first's flags.
    const Bytes data = sample(Shape::skewed, 60'000, 9, 2);
    for (const int stripes : {0, 2, 3, 7}) {
        const int count = stripes == 0 ? 4 : stripes;
        const int order = 9 | stripes << 8 | kWideIfLarge;
        EXPECT_EQ(ours().encode(data, order).at(4), count);
        EXPECT_EQ(ours().encode(data, order).at(5 + 2 * count), 0x10);
        EXPECT_EQ(ours().encode(data, order | 1 << 16).at(5 + 2 * count), 0x11);
        expect_crossing(data, order);
    }
}

TEST_F(Plugin, UsesTheCallersBuffers) {
    Bytes data = sample(Shape::uniform, 5000, 200, 1);
    for (const int order : {0, 1, 16, 17, 9 | 255 << 8}) {
        Bytes stream(ours().call<unsigned>("rans_compress_bound_4x16", 5000U, order));
        const auto compress = [&](unsigned& size) {
            return ours().call<std::uint8_t*>("rans_compress_to_4x16", data.data(), 5000U, stream.data(), &size, order);
        };
        unsigned size = 100;
        EXPECT_EQ(compress(size), nullptr);
        size = stream.size();
        ASSERT_EQ(compress(size), stream.data());
        for (const Library* library : {&ours(), &peer()}) {
            Bytes out(5000);
            unsigned room = out.size();
            EXPECT_EQ(library->call<std::uint8_t*>("rans_uncompress_to_4x16", stream.data(), size, out.data(), &room),
                      out.data());
            EXPECT_EQ(out, data);
        }
        unsigned room = 4999;
        if ((order & 16) != 0) continue;
        EXPECT_EQ(ours().call<std::uint8_t*>("rans_uncompress_to_4x16", stream.data(), size, data.data(), &room),
                  nullptr);
    }
    EXPECT_GT(ours().call<unsigned>("rans_compress_bound_4x16", 1U << 30, 9), 1U << 30);
    EXPECT_EQ(ours().call<unsigned>("rans_compress_bound_4x16", UINT_MAX, 9), UINT_MAX);
    ours().call<void>("rans_set_cpu", 0);
    expect_crossing(data, 5);
}

TEST_F(Plugin, ReturnsNullOnBadStreams) {
    for (const int mode : {k4x8 | 1, 5}) {
        Bytes stream = ours().encode(sample(Shape::markov, 5000, 9, 1), mode);
        stream.pop_back();
        EXPECT_FALSE(ours().decode(stream, mode));
        EXPECT_FALSE(ours().decode({}, mode));
    }
    EXPECT_FALSE(ours().decode({0, 10}, 0));
}

TEST_F(Plugin, ServesManyThreadsAtOnce) {
    std::atomic<int> intact{0};
    std::vector<std::thread> threads;
    threads.reserve(4);
    for (int seed = 0; seed < 4; ++seed) {
        threads.emplace_back([&, seed] {
            const Bytes data = sample(kShapes[seed], 20'000, 3 + 9 * seed, seed);
            for (const int mode : all_modes()) intact += ours().decode(ours().encode(data, mode), mode) == data ? 1 : 0;
        });
    }
    for (std::thread& thread : threads) thread.join();
    EXPECT_EQ(intact, 4 * static_cast<int>(all_modes().size()));
}

std::string output_of(const std::string& command) {
    std::string text;
    std::FILE* pipe = popen(command.c_str(), "r");
    for (int c = 0; pipe != nullptr && (c = std::fgetc(pipe)) != EOF;) text += static_cast<char>(c);
    EXPECT_TRUE(pipe != nullptr && pclose(pipe) == 0) << command;
    return text;
}

TEST_F(Plugin, ExportsItsInterfaceAloneAndNeedsNoOtherCodec) {
    ASSERT_EQ(setenv("PLUGIN", plugin_path().c_str(), 1), 0);
    EXPECT_EQ(output_of("LC_ALL=C nm -D --defined-only -j \"$PLUGIN\""),
              "rans_compress\nrans_compress_4x16\nrans_compress_bound_4x16\nrans_compress_to_4x16\nrans_set_cpu\n"
              "rans_uncompress\nrans_uncompress_4x16\nrans_uncompress_to_4x16\n");
    const std::string needs = output_of("objdump -p \"$PLUGIN\" | grep NEEDED");
    for (const char* name : {"libhts", "libz", "libdeflate", "libxxhash", "libransack"})
        EXPECT_EQ(needs.find(name), std::string::npos) << needs;
}

// The plugin reads its variables once, so these run in a new process.
class PluginDeathTest : public testing::Test {
protected:
    void SetUp() override { testing::FLAGS_gtest_death_test_style = "threadsafe"; }

    static void encode_and_exit(const char* kernel) {
        setenv("RANSACK_KERNEL", kernel, 1);
        setenv("RANSACK_PLUGIN_STATS", "-", 1);
        std::exit(ours().encode(Bytes(99), 0).empty() ? 1 : 0);
    }
};

TEST_F(PluginDeathTest, ReportsItsCallsOnRequest) {
    EXPECT_EXIT(encode_and_exit("scalar"), testing::ExitedWithCode(0),
                "ransack-htscodecs kernel=scalar encode4x8=0 decode4x8=0 encodeNx16=1 decodeNx16=0");
}

TEST_F(PluginDeathTest, ExplainsAnUnknownKernel) {
    EXPECT_EXIT(encode_and_exit("sse9"), testing::ExitedWithCode(1), "libransack-htscodecs: no kernel 'sse9'.*scalar");
}

}  // namespace
}  // namespace ransack::test
