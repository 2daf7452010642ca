// Who may read a file, and how an output is kept from anyone who may not read its inputs.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "ransack/bytes.hpp"

namespace ransack::system {

struct Access {
    mode_t mode = 0;  // the nine permission bits
    gid_t group = 0;
    Bytes list;  // the POSIX access list, if any, with zeros for the three entries that repeat `mode`

    // Nothing unless it is a regular file or a folder.
    static std::optional<Access> of(int descriptor);
    static std::optional<Access> of(const std::string& path);

    bool operator==(const Access&) const = default;
};

// Gives an open file or folder this access. Whatever the system refuses leaves it with fewer readers, never more.
void grant(int descriptor, Access access);

// What some inputs allow of an output. The owner's own rights are never limited.
class Privacy {
public:
    // "-" is standard input. A pipe, or a name that is no local file, sets no limit.
    explicit Privacy(const std::vector<std::string>& inputs);

    // `mode` without the bits that an input lacks. That is enough only if the groups turn out to be the same.
    [[nodiscard]] mode_t ceiling(mode_t mode) const;

    // For the successor of a file, which keeps its group.
    [[nodiscard]] Access for_replacement(Access older) const;

    // For a new file, given what the umask and the folder made it. It joins the group that an input is shared with.
    [[nodiscard]] Access for_new(Access created) const;

private:
    std::vector<Access> inputs_;
};

}  // namespace ransack::system
