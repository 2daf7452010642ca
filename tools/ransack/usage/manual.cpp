#include "tools/ransack/usage/manual.hpp"

#include <array>
#include <utility>

#include "plugin/files/text.hpp"

namespace ransack::cli {
namespace {

constexpr std::size_t kWidth = 80;
constexpr std::string_view kPurpose = "rANS compression for sequencing alignments";
constexpr std::string_view kConventions =
    "A file named - is standard input or output. Formats are told by content. Output takes its name only when it is "
    "whole and synced, and an existing file is replaced only with -f.";
constexpr std::string_view kExitStatus = "0 done, 1 bad data or I/O, 2 bad usage.";

struct Variable {
    std::string_view name;
    std::string_view meaning;
};

constexpr std::array<Variable, 8> kEnvironment = {{
    {"RANSACK_KERNEL", "Forces the scalar, avx2, avx512 or neon kernel. All write the same bytes."},
    {"RANSACK_REFERENCE", "The FASTA reference of an archive made with --against, where -T gives none."},
    {"REF_PATH",
     "Where a reference is found by checksum, as in REF_CACHE. None is fetched but for a CRAM, from a URL named here."},
    {"TMPDIR", "Holds a temporary file when several regions are read from a pipe or a file with no index."},
    {"RANSACK_THREADS", "Under exec, the workers that decode ahead of the program. The default, 1, starts none."},
    {"RANSACK_ALL_FIELDS", "Under exec, if set, a program gets whole records, whatever it says it needs."},
    {"RANSACK_KEEP_OLDER", "Under exec, 0 lets a new archive replace a file that is otherwise kept as NAME.~1~."},
    {"RANSACK_PLUGIN_STATS", "Under exec, a file, or - for standard error, that gets a count of the codecs' calls."},
}};

// `lead` starts the first line, and the text stays to the right of `indent`.
std::string wrapped(std::string_view text, const std::string& lead = "", std::size_t indent = 0) {
    std::string out;
    std::string line = lead;
    if (line.size() >= indent && indent > 0) out = std::exchange(line, "") + "\n";
    line.resize(indent, ' ');
    while (!text.empty()) {
        const std::string_view word = alignment::take_until(text, ' ');
        if (line.size() > indent && line.size() + 1 + word.size() > kWidth) {
            out += std::exchange(line, std::string(indent, ' ')) + "\n";
        }
        line.append(line.size() > indent ? " " : "").append(word);
    }
    return out + line + "\n";
}

std::string joined(const std::vector<std::string>& words, std::string_view separator) {
    std::string text;
    for (const std::string& word : words) text.append(text.empty() ? "" : separator).append(word);
    return text;
}

std::vector<std::string> spellings(const Option& option) {
    const std::string full = "--" + std::string(option.name);
    return option.letter == 0 ? std::vector{full} : std::vector{std::string{'-', option.letter}, full};
}

std::string label(const Option& option) {
    return joined(spellings(option), ", ") + (option.value.empty() ? "" : " ") + std::string(option.value);
}

std::string explanation(const Option& option) {
    if (option.choices.empty()) return option.help;
    return option.help + "; " + std::string(option.value) + " is one of " + joined(option.choices, ", ");
}

std::string roff(std::string_view text) {
    std::string out = text.starts_with('.') ? "\\&" : "";
    for (const char c : text) {
        out += c == '\\' ? "\\e" : c == '-' ? "\\-" : c == '\'' ? "\\(aq" : c == '`' ? "\\(ga" : std::string(1, c);
    }
    return out + "\n";
}

std::string man_section(const Command& command) {
    std::string page = ".SS " + roff(usage(command));
    for (const std::string_view paragraph : command.paragraphs) page += roff(paragraph) + ".PP\n";
    page.resize(page.size() - 4);
    for (const Option& option : command.options) page += ".TP\n.B " + roff(label(option)) + roff(explanation(option));
    for (const Example& example : command.examples) {
        page += ".PP\n" + roff(std::string(example.purpose) + ":") + ".IP\n.EX\n" + roff(example.line) + ".EE\n";
    }
    return page;
}

std::string completion_case(const Command& command) {
    std::vector<std::string> flags = {"--help"};
    std::string values;
    for (const Option& option : command.options) {
        flags.push_back(joined(spellings(option), " "));
        const bool is_path = option.value == "OUT" || option.value == "REF.fa";
        if (option.value.empty() || is_path) continue;
        values += "        " + joined(spellings(option), " | ") + ") words='" + joined(option.choices, " ") + " ' ;;\n";
    }
    return "    " + std::string(command.name) + ")\n        flags='" + joined(flags, " ") + "'\n" +
           (values.empty() ? "" : "        case $previous in\n" + values + "        esac\n") + "        ;;\n";
}

}  // namespace

std::string usage(const Command& command) {
    std::string line = "ransack " + std::string(command.name) + " [OPTION...]";
    if (command.passes_arguments_on) line += " --";
    for (const std::string_view operand : command.operands) line.append(" ").append(operand);
    return line;
}

std::string overview() {
    std::string text = "ransack: " + std::string(kPurpose) + "\n\nUsage: ransack COMMAND [OPTION...] ARGUMENT...\n\n";
    text += "Commands:\n";
    for (const Command& command : commands()) text += wrapped(command.summary, "  " + std::string(command.name), 14);
    text += "\nOptions:\n";
    text += wrapped("show this; after a command, show its options and examples", "  -h, --help", 14);
    text += wrapped("show the version and the kernel in use", "  --version", 14);
    text += wrapped("print the man page or the bash completion", "  --generate man|bash-completion", 14);
    text += "\n" + wrapped(kConventions) + "Exit status: " + std::string(kExitStatus) + "\n\nExample:\n";
    return text +
           "  ransack compress --keep-checksum sample.bam\n"
           "  ransack exec -- samtools view ransack:sample.rsk chr1:10,000-20,000\n"
           "  ransack decompress -o restored.bam sample.rsk\n";
}

std::string help(const Command& command) {
    constexpr std::size_t kIndent = 26;
    std::string text = "Usage: " + usage(command) + "\n";
    for (const std::string_view paragraph : command.paragraphs) text += "\n" + wrapped(paragraph);
    text += "\nOptions:\n";
    for (const Option& option : command.options) {
        text +=
            wrapped(explanation(option), std::string(option.letter == 0 ? 6 : 2, ' ').append(label(option)), kIndent);
    }
    text += wrapped("show this help", "  -h, --help", kIndent) + "\nExamples:\n";
    for (const Example& example : command.examples) {
        text.append("  # ").append(example.purpose).append("\n  ").append(example.line).append("\n");
    }
    return text;
}

std::string man_page() {
    std::string page = ".TH RANSACK 1 \"\" \"ransack " RANSACK_VERSION "\" \"User Commands\"\n.SH NAME\nransack \\- ";
    page += roff(kPurpose) + ".SH SYNOPSIS\n.nf\n";
    for (const Command& command : commands()) page += roff(usage(command));
    page += roff("ransack --help | --version | --generate man|bash-completion") + ".fi\n";
    page += ".SH DESCRIPTION\n" + roff(kConventions) + ".SH COMMANDS\n";
    for (const Command& command : commands()) page += man_section(command);
    page += ".SH ENVIRONMENT\n";
    for (const Variable& variable : kEnvironment) page += ".TP\n.B " + roff(variable.name) + roff(variable.meaning);
    return page + ".SH EXIT STATUS\n" + roff(kExitStatus) + ".SH SEE ALSO\n.BR samtools (1)\n";
}

std::string bash_completion() {
    std::string names;
    std::string cases;
    for (const Command& command : commands()) {
        names.append(command.name).append(" ");
        cases += completion_case(command);
    }
    return R"(# shellcheck shell=bash
# Completion for ransack, from `ransack --generate bash-completion`. With no match, bash completes file names.
_ransack() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} flags='' words=''
    case ${COMP_WORDS[1]} in
)" + cases +
           R"(    esac
    if ((COMP_CWORD == 1)); then
        words=')" +
           names + R"(--help --version'
    elif [[ $current == -* ]]; then
        words=$flags
    elif [[ ${COMP_WORDS[1]} == exec && ($previous == exec || $previous == --) ]]; then
        words=$(compgen -c -- "$current")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _ransack ransack
)";
}

}  // namespace ransack::cli
