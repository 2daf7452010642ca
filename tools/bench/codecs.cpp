// Times our codecs beside others on files of column values, and prints Markdown tables. Every round trip is checked.
#include <benchmark/benchmark.h>
#include <malloc.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <map>
#include <stdexcept>

#include "ransack/kernel.hpp"
#include "tools/bench/contenders.hpp"

namespace ransack::bench {
namespace {

constexpr const char* kUsage =
    "usage: codecs [--block_bytes=N] [--benchmark_filter=REGEX] [--benchmark_out=FILE] FILE...\n"
    "Each FILE is cut into blocks (default 1500000 bytes). HTSCODECS names the peer's library.\n";

[[maybe_unused]] constexpr int kPasses = 7;

using Blocks = std::vector<Bytes>;

struct Row {
    const Contender* contender;
    std::string file;
    std::size_t raw_bytes;
    std::size_t coded_bytes;

    [[nodiscard]] std::string name(const char* direction) const {
        return file + "/" + contender->name + "/" + direction;
    }
};

// Keeps each benchmark's best CPU time, which noise can only add to.
class BestTimes : public benchmark::BenchmarkReporter {
public:
    bool ReportContext(const Context& /*context*/) override { return true; }

    void ReportRuns(const std::vector<Run>& runs) override {
        for (const Run& run : runs) {
            if (run.run_type != Run::RT_Iteration) continue;
            const double time = run.cpu_accumulated_time / static_cast<double>(run.iterations);
            double& best = seconds_.try_emplace(run.run_name.function_name, time).first->second;
            best = std::min(best, time);
        }
    }

    // 0 for one that was filtered out.
    [[nodiscard]] double megabytes_a_second(const Row& row, const char* direction) const {
        const auto found = seconds_.find(row.name(direction));
        return found == seconds_.end() ? 0 : static_cast<double>(row.raw_bytes) / 1e6 / found->second;
    }

private:
    std::map<std::string, double> seconds_;
};

Blocks read_blocks(const std::string& path, std::size_t block_bytes) {
    std::ifstream file(path, std::ios::binary);
    const Bytes data(std::istreambuf_iterator<char>(file), {});
    if (data.empty()) throw std::runtime_error(path + " is missing or empty");
    Blocks blocks;
    for (std::size_t at = 0; at < data.size(); at += block_bytes) {
        blocks.emplace_back(data.data() + at, data.data() + std::min(data.size(), at + block_bytes));
    }
    return blocks;
}

template <class Pass>
void add_benchmark([[maybe_unused]] const std::string& name, std::size_t bytes, Pass pass) {
    [[maybe_unused]] const auto run = [=](benchmark::State& state) {
        while (state.KeepRunning()) pass();
        state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(bytes));
    };
#ifndef __clang_analyzer__  // it cannot see that the library owns what is registered
    benchmark::RegisterBenchmark(name.c_str(), run)->Iterations(1)->Repetitions(kPasses);
#endif
}

Row add_row(const Contender& contender, const std::string& file, const Blocks& blocks) {
    Row row{&contender, file, 0, 0};
    const auto streams = std::make_shared<std::vector<Output>>();
    for (const Bytes& block : blocks) {
        const ByteView stream = streams->emplace_back(contender.encode(block)).view();
        const Output decoded = contender.decode(stream, block.size());
        if (decoded.size != block.size() || !std::equal(block.begin(), block.end(), decoded.bytes.get())) {
            throw std::runtime_error(row.name("decode") + " does not give the data back");
        }
        row.raw_bytes += block.size();
        row.coded_bytes += stream.size();
    }
    add_benchmark(row.name("encode"), row.raw_bytes, [&contender, &blocks] {
        for (const Bytes& block : blocks) contender.encode(block);
    });
    add_benchmark(row.name("decode"), row.raw_bytes, [&contender, &blocks, streams] {
        for (std::size_t i = 0; i < blocks.size(); ++i) contender.decode((*streams)[i].view(), blocks[i].size());
    });
    return row;
}

void print_tables(std::vector<Row> rows, const BestTimes& times) {
    std::stable_sort(rows.begin(), rows.end(),
                     [](const Row& a, const Row& b) { return a.contender->table < b.contender->table; });
    std::string table;
    for (const Row& row : rows) {
        const double encode = times.megabytes_a_second(row, "encode");
        const double decode = times.megabytes_a_second(row, "decode");
        if (encode == 0 && decode == 0) continue;
        if (table != row.contender->table) {
            table = row.contender->table;
            std::printf(
                "\n### %s\n\n| File | Codec | Bytes | Bits a byte | Encode MB/s | Decode MB/s "
                "|\n|---|---|--:|--:|--:|--:|\n",
                table.c_str());
        }
        std::printf("| %-12s | %-32s | %9zu | %6.3f | %5.0f | %5.0f |\n", row.file.c_str(), row.contender->name.c_str(),
                    row.coded_bytes, 8.0 * static_cast<double>(row.coded_bytes) / static_cast<double>(row.raw_bytes),
                    encode, decode);
    }
}

int run(std::vector<std::string> files) {
    const std::string flag = "--block_bytes=";
    std::size_t block_bytes = 1'500'000;
    if (!files.empty() && files.front().starts_with(flag)) {
        block_bytes = std::strtoul(files.front().c_str() + flag.size(), nullptr, 10);
        files.erase(files.begin());
    }
    if (files.empty() || files.front().starts_with("--") || block_bytes == 0 || block_bytes > 1U << 30) {
        std::fputs(kUsage, stderr);
        return 2;
    }
    const std::vector<Contender> all = contenders();
    std::vector<Blocks> data;
    std::vector<Row> rows;
    data.reserve(files.size());
    for (const std::string& path : files) {
        const Blocks& blocks = data.emplace_back(read_blocks(path, block_bytes));
        for (const Contender& contender : all)
            rows.push_back(add_row(contender, path.substr(path.rfind('/') + 1), blocks));
    }
    std::printf("Kernel %s, one thread, blocks of %zu bytes.\n", std::string(kernel_name()).c_str(), block_bytes);
    BestTimes times;
    benchmark::RunSpecifiedBenchmarks(&times);
    print_tables(rows, times);
    return 0;
}

}  // namespace
}  // namespace ransack::bench

int main(int argc, char** argv) {
    // Keeps page faults out of the timings.
    mallopt(M_MMAP_THRESHOLD, 1 << 25);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    benchmark::Initialize(&argc, argv);
    try {
        return ransack::bench::run({argv + 1, argv + argc});
    } catch (const std::exception& error) {
        std::fprintf(stderr, "codecs: %s\n", error.what());
        return 1;
    }
}
