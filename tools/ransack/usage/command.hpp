// The command table. The parser, --help, the man page and the bash completion are all made from it.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace ransack::cli {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitUsage = 2;

class UsageError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// What the user typed. A value that was not given is empty; an empty value is refused.
struct Arguments {
    std::vector<std::string> operands;
    std::string output;
    std::string folder;
    std::string format;
    std::string level;
    std::string bed;
    std::string reference;
    std::string against;
    std::string page_size;
    std::string cram_version;
    std::string columns;
    std::string method;
    std::string order;
    std::string threads;
    std::string cache;
    std::string bind;
    std::string port;
    std::string origins;
    bool force = false;
    bool quiet = false;
    bool uncompressed = false;
    bool verify = false;
    bool salvage = false;
    bool json = false;
    bool header = false;
    bool header_only = false;
    bool no_header = false;
    bool write_index = false;
    bool keep_checksum = false;
    bool remove = false;
    bool raw = false;
};

struct Option {
    char letter;            // 0 for none
    std::string_view name;  // without its dashes
    std::variant<bool Arguments::*, std::string Arguments::*> target;
    std::string_view value;  // its name in the help; none for a flag. A "LIST" may be given in parts.
    std::string help;
    std::vector<std::string> choices{};
};

struct Example {
    std::string_view purpose;
    std::string_view line;
};

struct Command {
    std::string_view name;
    std::string_view summary;

    // As the help shows them, and as the parser counts them: "IN", "IN...", "[ORIGINAL]" or "[REGION...]".
    std::vector<std::string_view> operands;
    std::vector<std::string_view> paragraphs;
    std::vector<Option> options;
    std::vector<Example> examples;
    int (*run)(const Arguments&);

    // The first operand ends the options, as for a program with options of its own.
    bool passes_arguments_on = false;
};

const std::vector<Command>& commands();

Command compress_command();
Command decompress_command();
Command verify_command();
Command info_command();
Command columns_command();
Command split_command();
Command join_command();
Command encode_command();
Command decode_command();
Command exec_command();
Command mount_command();
Command serve_command();

// Nothing when the user asks for help.
std::optional<Arguments> parse_arguments(const Command& command, std::vector<std::string> words);

}  // namespace ransack::cli
