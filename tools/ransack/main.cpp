#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <new>

#include "plugin/files/hts_file.hpp"
#include "plugin/files/portable.hpp"
#include "ransack/kernel.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/command.hpp"
#include "tools/ransack/usage/manual.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {

const std::vector<Command>& commands() {
    static const std::vector<Command> table = {
        compress_command(), decompress_command(), verify_command(), info_command(), columns_command(), split_command(),
        join_command(),     encode_command(),     decode_command(), exec_command(), mount_command(),   serve_command(),
    };
    return table;
}

namespace {

using Words = std::vector<std::string>;

const Command* find_command(std::string_view name) {
    const auto found = std::ranges::find(commands(), name, &Command::name);
    return found == commands().end() ? nullptr : &*found;
}

std::string checked_kernel() {
    try {
        return std::string(kernel_name());
    } catch (const Error& error) {
        throw UsageError(error.what());
    }
}

// Not for a program that we run, which should find the process as the user left it.
void prepare_process() {
    // A file must not take the number of a closed standard stream. These stand-ins fail as a closed one does.
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
    std::signal(SIGPIPE, SIG_DFL);  // a closed pipe ends us quietly, even if our parent ignores the signal
    std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size is a write error like any other
    alignment::take_charge_of_htslib();
}

int run_command(const Command& command, const Words& words) {
    const auto arguments = parse_arguments(command, {words.begin() + 1, words.end()});
    if (!arguments) {
        print(help(command));
        return kExitDone;
    }
    checked_kernel();
    if (!arguments->threads.empty()) thread_count(*arguments);  // checked even where it has no effect
    if (!command.passes_arguments_on) prepare_process();
    return command.run(*arguments);
}

std::string answer(const Words& words) {
    const std::string& first = words[0];
    const std::string second = words.size() > 1 ? words[1] : "";
    if (first == "--help" || first == "-h" || first == "help") {
        const Command* command = find_command(second);
        return command != nullptr ? help(*command) : overview();
    }
    if (first == "--version") {
        const std::string lacks = is_portable() ? std::string("portable: lacks ") + portable_lacks() + "\n" : "";
        return "ransack " RANSACK_VERSION "\nkernel: " + checked_kernel() + "\nhtslib: " + hts_version() + "\n" + lacks;
    }
    if (first == "--generate") {
        if (second == "man") return man_page();
        if (second == "bash-completion") return bash_completion();
        throw UsageError("--generate takes man or bash-completion");
    }
    throw UsageError(first.starts_with('-') ? "the command comes first, before " + first
                                            : "there is no command '" + first + "'");
}

int run(const Words& words) {
    if (words.empty()) {
        dprintf(STDERR_FILENO, "%s", overview().c_str());
        return kExitUsage;
    }
    const Command* command = find_command(words[0]);
    try {
        if (command != nullptr) return run_command(*command, words);
        print(answer(words));
        return kExitDone;
    } catch (const UsageError& error) {
        report(error.what());
        if (command != nullptr) dprintf(STDERR_FILENO, "Usage: %s\n", usage(*command).c_str());
        dprintf(STDERR_FILENO, "See 'ransack %s--help'.\n", command != nullptr ? (words[0] + " ").c_str() : "");
        return kExitUsage;
    }
}

}  // namespace
}  // namespace ransack::cli

int main(int argc, char** argv) {
    using namespace ransack::cli;
    try {
        return run({argv + std::min(argc, 1), argv + argc});
    } catch (const std::bad_alloc&) {
        report("out of memory");
    } catch (const std::exception& error) {
        report(error.what());
    }
    return kExitFailed;
}
