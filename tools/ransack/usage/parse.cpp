// The only file that includes CLI11, which is slow to compile.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {
namespace {

bool looks_like_option(const std::string& word) { return word.size() > 1 && word[0] == '-'; }

std::string list_of(const std::vector<std::string>& words) {
    std::string list;
    for (const std::string& word : words) list += (list.empty() ? "" : &word == &words.back() ? " or " : ", ") + word;
    return list;
}

// Choices may be typed in any letter case.
std::string checked_value(const Option& option, const std::string& value) {
    const std::string name = "--" + std::string(option.name);
    if (value.empty()) throw UsageError(name + " needs a value that is not empty");
    if (looks_like_option(value)) throw UsageError(name + " needs a value, but " + value + " looks like an option");
    if (option.choices.empty()) return value;
    for (const std::string& choice : option.choices) {
        if (CLI::detail::to_lower(choice) == CLI::detail::to_lower(value)) return choice;
    }
    throw UsageError(name + " is " + list_of(option.choices) + ", not '" + value + "'");
}

void declare(const Option& option, Arguments& arguments, CLI::App& app) {
    const std::string names =
        (option.letter != 0 ? std::string{'-', option.letter, ','} : std::string()) + "--" + std::string(option.name);
    if (const auto* flag = std::get_if<bool Arguments::*>(&option.target)) {
        app.add_flag_callback(names, [&set = arguments.**flag] { set = true; })->disable_flag_override();
        return;
    }
    std::string& value = arguments.*std::get<std::string Arguments::*>(option.target);
    const auto take = [&](const CLI::results_t& given) {
        if (given.size() > 1 && option.value != "LIST")
            throw UsageError("--" + std::string(option.name) + " is given twice");
        for (const std::string& part : given)
            value.append(value.empty() ? "" : ",").append(checked_value(option, part));
        return true;
    };
    app.add_option(names, take)->type_name(std::string(option.value))->take_all();
}

std::string name_of(std::string_view operand) { return std::string(operand.substr(0, operand.find("..."))); }

void check_operands(const Command& command, const std::vector<std::string>& given) {
    const auto& wanted = command.operands;
    if (given.size() < wanted.size() && !wanted[given.size()].starts_with('[')) {
        throw UsageError(name_of(wanted[given.size()]) + " is missing");
    }
    if (given.size() > wanted.size() && wanted.back().find("...") == std::string_view::npos) {
        throw UsageError("'" + given[wanted.size()] + "' is one argument too many");
    }
    for (std::size_t i = 0; i < given.size(); ++i) {
        const std::string_view operand = wanted[std::min(i, wanted.size() - 1)];
        if (given[i].empty() && !operand.ends_with("...]")) throw UsageError(name_of(operand) + " is empty");
    }
}

}  // namespace

std::optional<Arguments> parse_arguments(const Command& command, std::vector<std::string> words) {
    const auto end = std::find_if(words.begin(), words.end(), [&](const std::string& word) {
        return word == "--" || (command.passes_arguments_on && !looks_like_option(word));
    });
    const std::vector<std::string> literal(end != words.end() && *end == "--" ? end + 1 : end, words.end());
    words.erase(end, words.end());
    std::reverse(words.begin(), words.end());  // as CLI11 takes them

    // Operands are left to us as "extras", because CLI11 would read "[a,b]" as a list.
    Arguments arguments;
    CLI::App app;
    app.allow_extras();
    for (const Option& option : command.options) declare(option, arguments, app);
    try {
        app.parse(words);
    } catch (const CLI::CallForHelp&) {
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        throw UsageError(error.what());
    }
    arguments.operands = app.remaining();
    for (const std::string& word : arguments.operands) {
        if (looks_like_option(word)) throw UsageError("there is no option " + word);
    }
    arguments.operands.insert(arguments.operands.end(), literal.begin(), literal.end());
    check_operands(command, arguments.operands);
    return arguments;
}

}  // namespace ransack::cli
