#include "system/access.hpp"

#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>

#include "base/endian.hpp"

namespace ransack::system {
namespace {

// Linux keeps an access list as a version of four bytes, and then entries: a 16-bit tag, 16 bits of rights and an id.
constexpr const char* kListName = "system.posix_acl_access";
constexpr std::size_t kFirstEntry = 4;
constexpr std::size_t kEntryBytes = 8;
constexpr std::size_t kRightsAt = 2;

bool repeats_the_mode(const std::uint8_t* entry) {
    constexpr std::uint16_t kOwner = 0x01;
    constexpr std::uint16_t kMask = 0x10;
    constexpr std::uint16_t kOthers = 0x20;
    return (load<std::uint16_t>(entry) & (kOwner | kMask | kOthers)) != 0;
}

// `get_list(into, size)` is getxattr() or one of its kin.
template <class GetList>
std::optional<Access> describe(const struct stat& status, GetList get_list) {
    if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) return std::nullopt;
    Access access{status.st_mode & ACCESSPERMS, status.st_gid, Bytes(std::max<ssize_t>(0, get_list(nullptr, 0)))};
    Bytes& list = access.list;
    if (!list.empty() && get_list(list.data(), list.size()) != std::ssize(list)) access.mode &= S_IRWXU;
    for (std::size_t at = kFirstEntry; at + kEntryBytes <= list.size(); at += kEntryBytes) {
        if (repeats_the_mode(&list[at])) store<std::uint16_t>(&list[at + kRightsAt], 0);
    }
    return access;
}

bool all_may_read(const Access& access) {
    const Bytes& list = access.list;
    for (std::size_t at = kFirstEntry; at + kEntryBytes <= list.size(); at += kEntryBytes) {
        if (!repeats_the_mode(&list[at]) && (list[at + kRightsAt] & S_IROTH) == 0) return false;
    }
    return (access.mode & S_IRGRP) != 0 && (access.mode & S_IROTH) != 0;
}

bool is_folder(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode);
}

}  // namespace

std::optional<Access> Access::of(int descriptor) {
    struct stat status {};
    if (fstat(descriptor, &status) != 0) return std::nullopt;
    return describe(status, [&](void* into, std::size_t size) { return fgetxattr(descriptor, kListName, into, size); });
}

std::optional<Access> Access::of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return std::nullopt;
    return describe(status,
                    [&](void* into, std::size_t size) { return getxattr(path.c_str(), kListName, into, size); });
}

void grant(int descriptor, Access access) {
    const std::optional<Access> now = Access::of(descriptor);
    struct stat status {};
    if (!now || *now == access || fstat(descriptor, &status) != 0) return;
    bool as_meant = now->group == access.group || fchown(descriptor, -1, access.group) == 0;
    if (now->list != access.list) {
        as_meant &=
            (access.list.empty() ? fremovexattr(descriptor, kListName)
                                 : fsetxattr(descriptor, kListName, access.list.data(), access.list.size(), 0)) == 0;
    }
    // The group's bits would now be for other people, who get no more than anyone had.
    if (!as_meant) access.mode &= all_may_read(access) ? ~S_IRWXG | (access.mode & S_IRWXO) << 3 : S_IRWXU;
    fchmod(descriptor, access.mode | (S_ISDIR(status.st_mode) ? status.st_mode & S_ISGID : 0));
}

Privacy::Privacy(const std::vector<std::string>& inputs) {
    for (const std::string& path : inputs) {
        std::optional<Access> access = path == "-" ? Access::of(STDIN_FILENO) : Access::of(path);
        if (!access) continue;
        // Whoever may search a folder is limited only by its files.
        if (path != "-" && is_folder(path)) access->mode = (access->mode & 0111) * 7;
        inputs_.push_back(*access);
    }
}

mode_t Privacy::ceiling(mode_t mode) const {
    for (const Access& input : inputs_) mode &= S_IRWXU | input.mode | (input.mode & 0044) >> 2;  // r allows x
    return mode;
}

Access Privacy::for_replacement(Access older) const {
    older.mode = ceiling(older.mode);
    for (const Access& input : inputs_) {
        const bool same_people = input.group == older.group && input.list == older.list;
        if (!same_people && !all_may_read(input)) older.mode &= S_IRWXU;
    }
    return older;
}

Access Privacy::for_new(Access created) const {
    const auto restricted = std::ranges::find_if_not(inputs_, all_may_read);
    if (restricted != inputs_.end() && (ceiling(created.mode) & S_IRGRP) != 0) {
        created.group = restricted->group;
        created.list = restricted->list;
    }
    return for_replacement(created);
}

}  // namespace ransack::system
